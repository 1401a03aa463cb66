from ccm._cli import main

main()
