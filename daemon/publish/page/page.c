#include "publish/page/page.h"

SiteResponse page_respond(const Site *site, const SiteRequest *request) {
    (void)site, (void)request;
    SiteResponse response = {404, "text/plain; charset=utf-8", {0}};
    buffer_add(&response.body, "not found\n");
    return response;
}
