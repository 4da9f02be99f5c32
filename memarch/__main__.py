"""`python -m memarch`."""

from ._cli import main

raise SystemExit(main())
