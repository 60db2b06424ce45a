# Each Local.am adds its area's files to these.
sbin_PROGRAMS =
bin_PROGRAMS =
noinst_LIBRARIES =
check_PROGRAMS =
EXTRA_PROGRAMS =
unit_tests =
CLEANFILES =
EXTRA_DIST = LICENSE README README.md quickstart .clang-format .clang-tidy .flake8 pytest.ini

configdir = $(sysconfdir)/defectd
ARFLAGS = cr

AM_CPPFLAGS = -D_GNU_SOURCE -I$(srcdir)/daemon \
	-DCONFIG_FILE='"$(configdir)/defectd.conf"' \
	-DSTATE_DIR='"$(localstatedir)/lib/defectd"' \
	-DRUNTIME_DIR='"$(runstatedir)/defectd"' \
	$(SYSTEMD_CFLAGS) $(JSON_CFLAGS) $(MHD_CFLAGS) $(CAP_CFLAGS) $(GNUTLS_CFLAGS) \
	$(CRYPT_CFLAGS) $(ZLIB_CFLAGS)
AM_CFLAGS = -std=c11 -pthread -Wall -Wextra -Wconversion -Wshadow -Wformat=2 $(WERROR) $(INSTRUMENTS)
AM_LDFLAGS = -Wl,--as-needed -Wl,-z,relro,-z,now

# What any program here links with; --as-needed leaves out the libraries that it does not use.
daemon_libraries = libdefectd.a libutil.a $(SGUTILS_LIBS) $(SYSTEMD_LIBS) $(JSON_LIBS) $(MHD_LIBS) \
	$(CAP_LIBS) $(GNUTLS_LIBS) $(CRYPT_LIBS) $(ZLIB_LIBS) -lm

# Fills in the directories of a .in file, which are known only at make time.
substitute = $(AM_V_GEN)$(MKDIR_P) $(@D) && $(SED) \
	-e 's|@VERSION[@]|$(VERSION)|g' \
	-e 's|@sbindir[@]|$(sbindir)|g' \
	-e 's|@configdir[@]|$(configdir)|g' \
	-e 's|@docdir[@]|$(docdir)|g' \
	-e 's|@pkgdatadir[@]|$(pkgdatadir)|g' \
	-e 's|@pkglibexecdir[@]|$(pkglibexecdir)|g' $< >$@.tmp && mv $@.tmp $@

include daemon/Local.am
include defectctl/Local.am
include conf/Local.am
include systemd/Local.am
include systemd/megaraid/Local.am
include systemd/smart_array/Local.am
include contrib/Local.am
include debian/Local.am
include docs/Local.am
include examples/Local.am
include man/Local.am
include bench/Local.am
include bench/backtest/Local.am
include bench/fleet/Local.am
include tests/guest/Local.am
include tests/fuzz/Local.am
include tests/Local.am
