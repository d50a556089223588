# SPDX-License-Identifier: MIT
"""`rice` in MyHDL. Each stage has the name of its twin in `codec/rice`."""
