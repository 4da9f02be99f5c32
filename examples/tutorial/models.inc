* The generic 45 nm devices of the built-in technology. They are not a foundry's.
.model generic_n nmos level=54 version=4.8 toxe=1.2n toxp=1.2n toxm=1.2n xl=-18n xj=18n
+ ndep=3e18 k1=0.4 k2=0 k3=0 lpe0=0 dvt0=0 dsub=0.1 eta0=0.005 etab=0 cdsc=0 pclm=0.02
+ pscbe2=1e-12 pdiblc1=0 pdiblc2=0.001 ua=0 ub=5e-19 uc=0 rdsw=150 cgso=1.2e-10 cgdo=1.2e-10
+ cjswgs=3e-10 cjswgd=3e-10 vth0=0.3020 u0=0.0153 vsat=1.2e5 nfactor=1 voff=-0.123
.model generic_p pmos level=54 version=4.8 toxe=1.2n toxp=1.2n toxm=1.2n xl=-18n xj=18n
+ ndep=3e18 k1=0.4 k2=0 k3=0 lpe0=0 dvt0=0 dsub=0.1 eta0=0.005 etab=0 cdsc=0 pclm=0.02
+ pscbe2=1e-12 pdiblc1=0 pdiblc2=0.001 ua=0 ub=5e-19 uc=0 rdsw=150 cgso=1.2e-10 cgdo=1.2e-10
+ cjswgs=3e-10 cjswgd=3e-10 vth0=-0.2840 u0=0.008 vsat=0.83e5 nfactor=1 voff=-0.124
