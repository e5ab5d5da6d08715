"""Each service as its own documentation describes it. Nothing here imports the adapters."""

import re
from datetime import UTC, datetime
from urllib.parse import parse_qs, quote, unquote

from tests.crawl.server import Response, Service


class OpenAlexService(Service):
    """developers.openalex.org: "Page through results", "Error handling", "Authentication"."""

    window = 86_400
    merged = "W999"  # Redirects to node 0.
    expansion = frozenset()  # Works that a filter finds only with corpus=all.

    def answer(self, request):
        """A single record costs no credit, although its headers tell what is left."""
        if "filter" in request.query or self.token:
            return super().answer(request)
        self.log.append(request)
        response = self.route(request)
        if request.time < self._reset:
            response.headers |= self.limit_headers(max(self.limit - self._used, 0), self._reset)
        response = self.tamper(request, response) or response
        request.status = response.status
        return response

    def name(self, node):
        return f"W{1000 + node}"

    def work(self, node):
        topic = {"display_name": f"Topic {node % 3}", "field": {"display_name": "Mathematics"}}
        return {
            "id": f"https://openalex.org/{self.name(node)}",
            "doi": f"https://doi.org/10.5555/demo({node})",
            "display_name": f"Paper {node}",
            "publication_year": 2000 + node % 20,
            "cited_by_count": self.graph.in_degree(node),
            "referenced_works_count": self.graph.out_degree(node),
            "primary_topic": topic if node % 7 else None,
            "authorships": [{"author": self.author(node)}, {"author": self.author(node + 1)}],
            "primary_location": {"source": {"display_name": "Notes on Clubs"}},
            "type": "article",
            "language": "en",
            "is_retracted": node == 5,
            "ids": {"pmid": f"https://pubmed.ncbi.nlm.nih.gov/9{node}"},
            "abstract_inverted_index": {"On": [0], "paper": [1, 4], f"{node},": [2], "a": [3]},
            "referenced_works": [f"https://openalex.org/{self.name(x)}" for x in self.graph.successors(node)],
        }

    def author(self, node):
        return {"id": f"https://openalex.org/A{1000 + node}", "display_name": f"Author {node}", "orcid": None}

    def joint_work(self, a, b):
        """Each edge is one paper, which also names the placeholder authors and one without an id."""
        others = [{"id": f"https://openalex.org/{key}"} for key in ("A9999999999", "A5317838346")]
        authors = [self.author(a), self.author(b), *others, {"id": None}]
        return {"id": f"https://openalex.org/W{a}0{b}", "authorships": [{"author": x} for x in authors]}

    def route(self, request):
        path = unquote(request.path)
        if path == f"/works/{self.merged}":
            return Response(301, {}, {"Location": f"{self.url}/works/{self.name(0)}"})
        if path == "/works":
            return self.works(request.query)
        if match := re.fullmatch(r"/works/doi:10\.5555/demo\((\d+)\)", path):
            path = f"/works/{self.name(int(match[1]))}"
        if match := re.fullmatch(r"/works/pmid:9(\d+)", path):
            path = f"/works/{self.name(int(match[1]))}"
        if match := re.fullmatch(r"/authors/orcid:0000-0000-0000-(\d{4})", path):
            path = f"/authors/A{1000 + int(match[1])}"
        match = re.fullmatch(r"/(?:works/W|(authors)/A)(\d+)", path)
        node = self.number(f"W{match[2]}") if match else None
        if node is None:
            return Response(404, {"error": "Not found", "message": "No such entity"})
        return Response(200, self.author(node) if match[1] else self.work(node))

    def works(self, query):
        relation, _, keys = query["filter"].partition(":")
        size, keys = int(query.get("per_page", 25)), keys.split("|")
        nodes = [node for key in keys if (node := self.number("W" + key[1:])) is not None]
        related = {  # cites:W gives the works that cite W; cited_by:W those that W cites.
            "cites": self.graph.predecessors,
            "cited_by": self.graph.successors,
            "openalex": lambda node: [node],
            "authorships.author.id": lambda node: [edge for edge in self.graph.edges if node in edge],
        }
        if not 1 <= size <= 100 or len(keys) > 100 or relation not in related:
            return Response(400, {"error": "Invalid filter", "message": "Check the parameters"})
        left_out = self.gone | (set() if query.get("corpus") == "all" else self.expansion)
        works = sorted({work for node in nodes for work in related[relation](node)} - left_out)
        start = int(query.get("cursor", "*").strip("*I=") or 0)
        page = works[start : start + (size if relation == "openalex" else min(size, self.page_size))]
        page = [self.joint_work(*work) if isinstance(work, tuple) else self.work(work) for work in page]
        if "select" in query:
            page = [{key: work[key] for key in query["select"].split(",") if key in work} for work in page]
        cursor = f"I{start + len(page)}==" if page and "cursor" in query else None  # Ends on an empty page.
        return Response(200, {"meta": {"count": len(works), "next_cursor": cursor}, "results": page})

    def limit_headers(self, remaining, reset):
        return {"X-RateLimit-Remaining": remaining, "X-RateLimit-Reset": int(reset - self.clock()) + 1}

    def refusal(self, reset):
        return Response(429, {"error": "Rate limit exceeded", "message": "Daily limit exceeded"})


class BlueskyService(Service):
    """The lexicons app.bsky.graph.getFollows and getFollowers, and app.bsky.actor.getProfiles."""

    gaps = True  # Whether each long list has an empty page after its first.

    def name(self, node):
        return f"did:plc:{node:024}"

    def profile(self, node):
        names = {"handle": f"user{node}.bsky.social", "displayName": f"User {node}"}
        return {"did": self.name(node), "description": f"Bio {node}"} | names

    def profiles(self, actors):
        if len(actors) > 25:
            return Response(400, {"error": "InvalidRequest", "message": "Too many actors"})
        nodes = [node for node in map(self.number, actors) if node is not None]
        counts = [
            {"followersCount": len(self.graph.pred[x]), "followsCount": len(self.graph[x])} for x in nodes
        ]
        return Response(200, {"profiles": [self.profile(x) | n for x, n in zip(nodes, counts, strict=True)]})

    def route(self, request):
        if request.path == "/xrpc/app.bsky.actor.getProfiles":
            return self.profiles(parse_qs(request.target.partition("?")[2])["actors"])
        key = {"getFollows": "follows", "getFollowers": "followers"}[request.path.rpartition("graph.")[2]]
        actor, limit = request.query["actor"], int(request.query.get("limit", 50))
        handle = re.fullmatch(r"user(\d+)\.bsky\.social", actor)
        node = self.number(self.name(int(handle[1])) if handle else actor)
        if node is None or not 1 <= limit <= 100:
            return Response(400, {"error": "InvalidRequest", "message": f"Actor not found: {actor}"})
        cursor = request.query.get("cursor", "at:0")
        start = int(cursor.partition(":")[2])
        page, end = self.cut(node, key == "follows", start, limit)
        body = {"subject": self.profile(node), key: [self.profile(other) for other in page]}
        if cursor.startswith("gap"):  # Filtered accounts can leave a page empty in the middle of a list.
            body |= {key: [], "cursor": f"at:{start}"}
        elif end is not None:
            body["cursor"] = f"{'gap' if self.gaps and not start else 'at'}:{end}"
        return Response(200, body)

    def limit_headers(self, remaining, reset):
        return {"RateLimit-Limit": self.limit, "RateLimit-Remaining": remaining, "RateLimit-Reset": reset}


class MastodonService(Service):
    """docs.joinmastodon.org: "accounts API methods", "Rate limits"."""

    hidden = frozenset()

    def name(self, node):
        return str(109_302_436_954_721_000 + node)

    def account(self, node):
        counts = {
            "followers_count": self.graph.in_degree(node),
            "following_count": self.graph.out_degree(node),
        }
        return {
            "id": self.name(node),
            "acct": f"user{node}",
            "display_name": "",
            "note": f'<p>Birds &amp; <a href="/tags/bees">#<span>bees</span></a></p><p>No. {node}</p>',
            "statuses_count": 3,
        } | counts

    def route(self, request):
        if request.path == "/api/v1/accounts/lookup":
            match = re.fullmatch(r"user(\d+)(@remote\.example)?", request.query["acct"])
            node = self.number(self.name(int(match[1]))) if match else None
            if node is not None:
                return Response(200, self.account(node))
        match = re.fullmatch(r"/api/v1/accounts/(\d+)(?:/(following|followers))?", request.path)
        if (node := self.number(match[1]) if match else None) is None:
            return Response(404, {"error": "Record not found"})
        if match[2] is None:
            return Response(200, self.account(node))
        if node in self.hidden:
            return Response(200, [])
        limit = min(int(request.query.get("limit", 40)), 80)
        page, end = self.cut(node, match[2] == "following", int(request.query.get("max_id", 0)), limit)
        here = f"{self.url}{request.path}?limit={limit}"
        links = [f'<{here}&max_id={end}>; rel="next"'] * bool(end) + [f'<{here}&since_id=1>; rel="prev"']
        return Response(200, [self.account(other) for other in page], {"Link": ", ".join(links)})

    def limit_headers(self, remaining, reset):
        moment = datetime.fromtimestamp(reset, UTC).strftime("%Y-%m-%dT%H:%M:%S.%fZ")
        return {
            "X-RateLimit-Limit": self.limit,
            "X-RateLimit-Remaining": remaining,
            "X-RateLimit-Reset": moment,
        }

    def refusal(self, reset):
        return Response(429, {"error": "Too many requests"})


class GitHubService(Service):
    """docs.github.com: "Followers", "Using pagination", "Troubleshooting the REST API", "User"."""

    window = 3600
    organisations = frozenset()  # GraphQL's ``user`` does not find them.

    def name(self, node):
        return f"User-{node}"

    def user(self, node):
        return {"login": self.name(node), "id": node, "type": "User", "site_admin": False}

    def graphql(self, request):
        """Knows the one shape of query in which a user's list is asked for."""
        if "Authorization" not in request.headers:
            return Response(401, {"message": "This endpoint requires you to be authenticated."})
        query, given = request.body["query"], request.body["variables"]
        relation, size = re.search(r"(following|followers)\(first: (\d+), after: \$after\)", query).groups()
        if (node := self.number(given["login"])) is None or node in self.organisations:
            error = {"type": "NOT_FOUND", "path": ["user"], "message": "Could not resolve to a User."}
            return Response(200, {"data": {"user": None}, "errors": [error]})
        page, end = self.cut(node, relation == "following", int((given["after"] or "Y0")[1:]), size)
        users = [
            {"login": self.name(x), "__typename": "User", "name": None, "bio": f"Bio {x}"}
            | {key: {"totalCount": count} for key, count in self.counts(x).items()}
            for x in page
        ]
        info = {"hasNextPage": end is not None, "endCursor": f"Y{end or 999}"}
        listed = {"totalCount": self.counts(node)[relation], "pageInfo": info, "nodes": users}
        return Response(200, {"data": {"user": {relation: listed}}})

    def counts(self, node):
        return {"followers": self.graph.in_degree(node), "following": self.graph.out_degree(node)}

    def route(self, request):
        if request.path == "/graphql":
            return self.graphql(request)
        match = re.fullmatch(r"/users?/(?:user-)?(\d+)(?:/(following|followers))?", request.path.lower())
        if (node := self.number(self.name(int(match[1]))) if match else None) is None:
            return Response(404, {"message": "Not Found"})
        if not match[2]:
            return Response(200, self.user(node))
        size = min(int(request.query.get("per_page", 30)), 100, self.page_size)
        number = int(request.query.get("page", 1))
        page, end = self.cut(node, match[2] == "following", (number - 1) * size, size)
        here = f"{self.url}/user/{node}/{match[2]}?per_page={size}"  # Links name the numeric id.
        links = [f'<{here}&page={number - 1}>; rel="prev"'] * (number > 1)
        links += [f'<{here}&page={number + 1}>; rel="next"'] * bool(end)
        return Response(200, [self.user(x) for x in page], {"link": ", ".join(links)} if links else {})

    def limit_headers(self, remaining, reset):
        return {
            "x-ratelimit-limit": self.limit,
            "x-ratelimit-remaining": remaining,
            "x-ratelimit-reset": reset,
        }

    def refusal(self, reset):
        return Response(403, {"message": "API rate limit exceeded for 127.0.0.1."})

    def unauthorized(self):
        return Response(401, {"message": "Bad credentials"})


class WikipediaService(Service):
    """mediawiki.org: "API:Links", "API:Linkshere", "API:Query" (generators), "Manual:Maxlag parameter"."""

    window = 5

    def name(self, node):
        return f"Café & Co/{node}?"

    def info(self, title):
        if (node := self.number(title)) is None:
            return {"ns": 0, "title": title, "missing": True}
        return {"ns": 0, "title": title, "pageid": node + 1, "length": 20 * self.graph.out_degree(node)}

    def route(self, request):
        query = request.query
        assert (request.path, query["action"], query["format"]) == ("/w/api.php", "query", "json")
        titles = [title[0].upper() + title[1:] for title in query["titles"].replace("_", " ").split("|")]
        assert len(titles) <= 50 and query["formatversion"] == "2"
        titles = [self.name(0) if title == "Shortcut" and "redirects" in query else title for title in titles]
        pages, body = [self.info(title) for title in titles], {"batchcomplete": True}
        if module := query.get("generator", "links" * ("links" in query.get("prop", ""))):
            prefix = "g" * ("generator" in query) + {"links": "pl", "linkshere": "lh"}[module]
            expected = f"{prefix}continue||" if "generator" in query else "||"
            if (f"{prefix}continue" in query) != (query.get("continue") == expected):
                return Response(200, {"error": {"code": "badcontinue", "info": "Invalid continue param."}})
            assert query[f"{prefix}namespace"] == "0"
            ends = self.graph.successors if module == "links" else self.graph.predecessors
            nodes = sorted(page["pageid"] - 1 for page in pages if "pageid" in page)
            links = [(node, other) for node in nodes for other in sorted(ends(node))]
            start = int(query.get(f"{prefix}continue", "0").rpartition("|")[2])
            end = start + min(int(query.get(f"{prefix}limit", "10").replace("max", "500")), self.page_size)
            if end < len(links):
                body = {"continue": {f"{prefix}continue": f"{links[end][0]}|0|{end}", "continue": expected}}
            if "generator" in query:
                pages = [self.info(self.name(other)) for other in dict(x[::-1] for x in links[start:end])]
            for page in pages * ("generator" not in query):
                own = [other for node, other in links[start:end] if node + 1 == page.get("pageid")]
                page |= {"links": [{"ns": 0, "title": self.name(other)} for other in own]} if own else {}
        return Response(200, body | ({"query": {"pages": pages}} if pages else {}))

    def refusal(self, reset):
        error = {"code": "maxlag", "info": "Waiting for a database server: 7 seconds lagged", "lag": 7}
        return Response(200, {"error": error}, {"Retry-After": 5, "X-Database-Lag": 7})

    def unauthorized(self):
        return Response(200, {"error": {"code": "mwoauth-invalid-authorization", "info": "Not valid."}})


class PlainService(Service):
    """Somebody's own API. Each reply offers all three ways to page, except those in ``without``."""

    without = ("Link",)

    def name(self, node):
        return self.graph.nodes[node].get("name", f"n{node}")

    def entry(self, node):
        return {"id": self.name(node), "fans": self.graph.in_degree(node), "topic": "ab"[node % 2]}

    def route(self, request):
        match = re.fullmatch(r"/nodes/([^/]+)/links", request.path)
        if (node := self.number(unquote(match[1])) if match else None) is None:
            return Response(404, {"error": "unknown node"})
        page, end = self.cut(node, True, int(request.query.get("after", 0)), 1000)
        link = end and f"{self.url}/nodes/{quote(match[1], safe='%')}/links?after={end}"
        body = {
            "data": {"items": [self.entry(other) for other in page]},
            "paging": {"next": link, "after": end},
        }
        return Response(200, body, {"Link": f"<{link}>; rel=next"} if link and not self.without else {})
