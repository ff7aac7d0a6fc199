"""`python -m flowbrush`."""

from flowbrush.cli.main import main

raise SystemExit(main())
