from rpca_app.cli.main import main

main()
