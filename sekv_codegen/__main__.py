from sekv_codegen._cli.main import main

raise SystemExit(main())
