import sys

from simconf_core.cli import main

sys.exit(main())
