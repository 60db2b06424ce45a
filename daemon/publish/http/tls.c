#include "publish/http/tls.h"

#include <errno.h>
#include <gnutls/gnutls.h>
#include <gnutls/x509.h>
#include <string.h>

#include "util/file.h"
#include "util/log.h"
#include "util/text.h"

#define FILE_MAX ((size_t)1 << 20)

/* This is static because GnuTLS keeps a pointer to it. */
static gnutls_typed_vdata_st client_purpose = {GNUTLS_DT_KEY_PURPOSE_OID,
                                               (unsigned char *)GNUTLS_KP_TLS_WWW_CLIENT, 0};

static gnutls_datum_t datum_of(char *pem) {
    return (gnutls_datum_t){(unsigned char *)pem, (unsigned)strlen(pem)};
}

static int read_pem(const char *setting, const char *path, char **pem, Error *error) {
    Buffer text = {0};
    Error cause;
    int r = file_read_text(path, FILE_MAX, &text, &cause);
    *pem = buffer_take(&text);
    return r < 0 ? error_set(error, r, "%s: %s", setting, cause.text) : 0;
}

/* Reads a chain or a list of authorities, and logs an error if it has expired. A chain expires with
 * its first certificate, and a list with the one that lasts longest. A certificate that is not
 * valid yet passes, since the clock may not have been set at boot. */
static int read_certificates(const char *setting, const char *path, bool chain, char **pem,
                             Error *error) {
    int r = read_pem(setting, path, pem, error);
    if (r < 0)
        return r;
    gnutls_datum_t text = datum_of(*pem);
    gnutls_x509_crt_t *list = NULL;
    unsigned count = 0;
    r = gnutls_x509_crt_list_import2(&list, &count, &text, GNUTLS_X509_FMT_PEM, 0);
    if (r < 0)
        return error_set(error, -EINVAL, "%s: %s does not hold certificates in PEM form: %s",
                         setting, path, gnutls_strerror(r));
    time_t expiry = 0;
    for (unsigned i = 0; i < count; i++) {
        if (i == 0 || !chain)
            expiry = MAX(expiry, gnutls_x509_crt_get_expiration_time(list[i]));
        gnutls_x509_crt_deinit(list[i]);
    }
    gnutls_free(list);
    /* An expired certificate does not stop the daemon, because the journal and the alert command
     * still work. */
    if (expiry < time(NULL))
        log_line(LOG_ERR,
                 "%s: %s expired at %s. Monitoring goes on, but HTTPS clients will fail until it "
                 "is renewed and defectd restarted",
                 setting, path, text_timestamp(expiry).text);
    return 0;
}

static int try_key(const Config *config, const Tls *tls, Error *error) {
    gnutls_certificate_credentials_t credentials;
    gnutls_datum_t certificate = datum_of(tls->certificate);
    gnutls_datum_t key = datum_of(tls->key);
    int r = gnutls_certificate_allocate_credentials(&credentials);
    if (r == 0) {
        r = gnutls_certificate_set_x509_key_mem(credentials, &certificate, &key,
                                                GNUTLS_X509_FMT_PEM);
        gnutls_certificate_free_credentials(credentials);
    }
    if (r >= 0)
        return 0;
    if (r == GNUTLS_E_CERTIFICATE_KEY_MISMATCH)
        return error_set(error, -EINVAL, "tls_key: %s is not the key of %s", config->tls_key,
                         config->tls_certificate);
    if (strstr(tls->key, "ENCRYPTED"))
        return error_set(error, -EINVAL, "tls_key: %s has a passphrase; give a key without one",
                         config->tls_key);
    return error_set(error, -EINVAL, "tls_key: %s does not hold a private key in PEM form: %s",
                     config->tls_key, gnutls_strerror(r));
}

int tls_load(const Config *config, Tls *tls, Error *error) {
    const char *certificate = config->tls_certificate;
    if (certificate && !config->tls_key)
        return error_set(error, -EINVAL, "tls_certificate (%s) needs tls_key", certificate);
    if (!certificate && config->tls_key)
        return error_set(error, -EINVAL, "tls_key (%s) needs tls_certificate", config->tls_key);
    if (!certificate && config->tls_client_ca)
        return error_set(error, -EINVAL, "tls_client_ca (%s) needs tls_certificate and tls_key",
                         config->tls_client_ca);
    if (!certificate)
        return 0;
    if (MHD_is_feature_supported(MHD_FEATURE_TLS) != MHD_YES)
        return error_set(error, -ENOTSUP, "tls_certificate: libmicrohttpd was built without TLS");

    int r = read_certificates("tls_certificate", certificate, true, &tls->certificate, error);
    if (r < 0 || (r = read_pem("tls_key", config->tls_key, &tls->key, error)) < 0 ||
        (r = try_key(config, tls, error)) < 0 || !config->tls_client_ca)
        return r;
    return read_certificates("tls_client_ca", config->tls_client_ca, false, &tls->client_ca, error);
}

void tls_clear(Tls *tls) {
    if (tls->key)
        explicit_bzero(tls->key, strlen(tls->key));
    free(tls->certificate);
    free(tls->key);
    free(tls->client_ca);
    *tls = (Tls){0};
}

static gnutls_session_t session_of(struct MHD_Connection *connection) {
    return MHD_get_connection_info(connection, MHD_CONNECTION_INFO_GNUTLS_SESSION)->tls_session;
}

void tls_demand_certificate(struct MHD_Connection *connection) {
    gnutls_certificate_server_set_request(session_of(connection), GNUTLS_CERT_REQUIRE);
    gnutls_session_set_verify_cert2(session_of(connection), &client_purpose, 1, 0);
}

bool tls_client_is_trusted(struct MHD_Connection *connection) {
    unsigned faults = 0;
    int r = gnutls_certificate_verify_peers(session_of(connection), &client_purpose, 1, &faults);
    return r == 0 && faults == 0;
}
