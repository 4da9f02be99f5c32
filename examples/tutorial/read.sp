* One read, from the clock to the latch's output. The cell stores a 0.
.include models.inc
.param vdd=1 cdelay=42f

.subckt buffer in out vdd load=0.1f
mn1 mid in 0 0 generic_n w=700n l=50n
mp1 mid in vdd vdd generic_p w=1400n l=50n
cmid mid 0 {load}
mn2 out mid 0 0 generic_n w=1000n l=50n
mp2 out mid vdd vdd generic_p w=2000n l=50n
.ends

.subckt cell bl blb wl q qb vdd
mdown1 q qb 0 0 generic_n w=200n l=50n
mup1 q qb vdd vdd generic_p w=90n l=50n
mpass1 bl wl q 0 generic_n w=125n l=50n
mdown2 qb q 0 0 generic_n w=200n l=50n
mup2 qb q vdd vdd generic_p w=90n l=50n
mpass2 blb wl qb 0 generic_n w=125n l=50n
.ends

.subckt latch bl blb strobe out outb vdd
min1 bl strobe out vdd generic_p w=400n l=50n
min2 blb strobe outb vdd generic_p w=400n l=50n
mn1 out outb foot 0 generic_n w=800n l=50n
mn2 outb out foot 0 generic_n w=800n l=50n
mp1 out outb vdd vdd generic_p w=400n l=50n
mp2 outb out vdd vdd generic_p w=400n l=50n
mfoot foot strobe 0 0 generic_n w=700n l=50n
.ends

vdd vdd 0 {vdd}
vclk clk 0 pwl(0 0 4p 0 16p {vdd})
xtim clk strobe vdd buffer load={cdelay}
xdrv clk wl vdd buffer
xcell bl blb wl q qb vdd cell
xsa bl blb strobe out outb vdd latch
cwl wl 0 25f
cstrobe strobe 0 10f
cbl bl 0 35f
cblb blb 0 35f

.ic v(q)=0 v(qb)={vdd} v(bl)={vdd} v(blb)={vdd} v(out)={vdd} v(outb)={vdd}
.tran 2.5p 160p
.meas tran t_read trig v(clk) val='vdd/2' rise=1 targ v(out) val='vdd/5' fall=1
.end
