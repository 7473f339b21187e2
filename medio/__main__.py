import sys

from medio.cli import main

sys.exit(main())
