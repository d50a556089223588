# SPDX-License-Identifier: MIT
"""`hybrid` in MyHDL. Each stage has the name of its twin in `codec/hybrid`."""
