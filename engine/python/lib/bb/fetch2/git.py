import re

from bakehouse.fetch.method import FetchMethod, stock
from bakehouse.fetch.progress import GitProgressHandler as GitProgressHandler

sha1_re = re.compile(r"^[0-9a-f]{40}$")


@stock("_get_repo_url", "_lsremote", "gitpkgv_revision")
class Git(FetchMethod):
    """`git://`"""
