from cordboard.cli.main import main

main()
