/* SPDX-License-Identifier: MIT */
/* What a user's own encoder need not define. It may. */

/* No names: the host then leaves it to biohil_start to refuse. */
__attribute__((weak)) const char biohil_codecs[] = "";
