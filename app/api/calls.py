"""One authenticated request: who may make it, and how it reaches a use case."""

import hashlib
from collections.abc import Callable
from contextlib import AbstractAsyncContextManager
from dataclasses import dataclass
from typing import Annotated, Concatenate

from fastapi import Depends, Request, Response
from starlette.concurrency import run_in_threadpool

from app.api.models.common import Reply
from app.api.turns import Turns
from app.errors import Fault, Forbidden, Invalid
from app.services import idempotency
from app.services.context import Actor, Broker, P, Role, T, Transaction

MAX_IDEMPOTENCY_KEY_LENGTH = 255


def share_of_threads(request: Request) -> AbstractAsyncContextManager[None]:
    """One account's requests may hold half of the ordinary connections, and the rest wait with no thread."""
    state = request.app.state
    turns: Turns = state.ordinary_work
    return turns.take(request.scope["actor"].id, at_once=state.broker.settings.pool_size)


@dataclass(frozen=True)
class Call:
    request: Request
    broker: Broker
    actor: Actor

    def run(self, use_case: Callable[Concatenate[Transaction, P], T], *args: P.args, **kwargs: P.kwargs) -> T:
        return self.broker.run(self.actor, use_case, *args, **kwargs)

    async def on_thread(self, work: Callable[P, T], *args: P.args, **kwargs: P.kwargs) -> T:
        """How an `async` route does what blocks. Other routes are on a thread already."""
        async with share_of_threads(self.request):
            return await run_in_threadpool(work, *args, **kwargs)

    def answer(
        self,
        model: type[Reply],
        use_case: Callable[Concatenate[Transaction, P], object],
        *args: P.args,
        **kwargs: P.kwargs,
    ) -> Response:
        """Run the use case, commit, and only then reply. A repeated POST gets the first reply."""
        key = self._idempotency_key()

        def work(tx: Transaction) -> bytes:
            if key and (first := idempotency.claim(tx, key, self._fingerprint())):
                return first
            reply = model.of(use_case(tx, *args, **kwargs))
            if key:
                idempotency.save(tx, key, reply.without_secrets().model_dump_json().encode())
            return reply.model_dump_json().encode()

        return Response(
            self.run(work), self.request.scope["route"].status_code or 200, None, "application/json"
        )

    def ending_keys(
        self,
        model: type[Reply],
        use_case: Callable[Concatenate[Transaction, P], object],
        *args: P.args,
        **kwargs: P.kwargs,
    ) -> Response:
        """`answer`, for a use case that revokes keys. This process then refuses them at once."""
        reply = self.answer(model, use_case, *args, **kwargs)
        self.request.app.state.keys.forget()
        return reply

    def _idempotency_key(self) -> str | None:
        key = self.request.headers.get("idempotency-key") if self.request.method == "POST" else None
        if key and not (len(key) <= MAX_IDEMPOTENCY_KEY_LENGTH and key.isascii() and key.isprintable()):
            rule = f"must be at most {MAX_IDEMPOTENCY_KEY_LENGTH} printable ASCII characters"
            raise Invalid.of(Fault("Idempotency-Key", rule))
        return key

    def _fingerprint(self) -> bytes:
        path = self.request.scope["path_received"]  # the same whether or not a proxy's prefix is known
        digest = hashlib.sha256(f"{path}?{self.request.url.query}\n".encode())
        digest.update(self.request.state.body)
        return digest.digest()


class Allow:
    """Admits operators and the given roles. The route checks this before it reads the body."""

    def __init__(self, *roles: Role) -> None:
        self.roles = (Role.OPERATOR, *roles)

    def check(self, actor: Actor) -> None:
        if actor.role not in self.roles:
            needed = " or ".join(self.roles)
            raise Forbidden("forbidden", f"This needs the role {needed}, and your key is a {actor.role}'s.")

    async def __call__(self, request: Request) -> Call:
        return Call(request, request.app.state.broker, request.scope["actor"])


Operator = Annotated[Call, Depends(Allow())]
Primary = Annotated[Call, Depends(Allow(Role.PRIMARY))]
Secondary = Annotated[Call, Depends(Allow(Role.SECONDARY))]
Anyone = Annotated[Call, Depends(Allow(Role.PRIMARY, Role.SECONDARY))]
