from . import dobrovolny, doorn, francis, qazi, wang

for study in (qazi, doorn, francis, wang, dobrovolny):
    print(f"## {study.__doc__}\n")
    study.main()
