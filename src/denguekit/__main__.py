from denguekit.cli import main

raise SystemExit(main())
