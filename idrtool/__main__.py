from idrtool.cli import main

main()
