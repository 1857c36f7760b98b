from separatrix_app.cli.main import main

main()
