package dev.enlist.tx.internal.state;

import dev.enlist.tx.ScopeViolationException;
import dev.enlist.tx.internal.connection.Lease;
import dev.enlist.tx.internal.failure.Failures;
import dev.enlist.tx.internal.source.LookupRouter;
import dev.enlist.tx.internal.source.Source;
import io.r2dbc.spi.ConnectionFactory;
import java.util.Objects;
import java.util.concurrent.CompletableFuture;
import org.jspecify.annotations.Nullable;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;
import reactor.util.context.ContextView;

/** Keeps work that a routing factory would send to one database from running on a scope's connection to another. */
final class RouteGuard {

    /**
     * How often two Contexts must lead to different targets before that counts, as a factory may also pick its target
     * in rotation or at random.
     */
    private static final int CONFIRMATIONS = 8;

    /** The Context that picks the connection. */
    final ContextView first;

    private final Source source;
    private final LookupRouter router;
    private final ScopeOptions options;

    /** The last Context that passed the check. The statements of one scope mostly share one Context. */
    private volatile ContextView accepted;

    RouteGuard(Source source, ScopeOptions options, ContextView first) {
        this.router = Objects.requireNonNull(source.lookupRouter());
        this.source = source;
        this.options = options;
        this.first = first;
        this.accepted = first;
    }

    /**
     * Returns null if the Context is known to lead to the same target as the first. Otherwise returns a Mono that fails
     * if the targets differ, as the factory may answer asynchronously.
     */
    @Nullable
    Mono<Void> check(ContextView later) {
        if (later == first || later == accepted) {
            return null;
        }
        CompletableFuture<Boolean> elsewhere = differs(later).toFuture();
        if (elsewhere.isDone() && !elsewhere.isCompletedExceptionally() && !elsewhere.getNow(true)) {
            accepted = later;
            return null;
        }
        return Mono.fromFuture(elsewhere, true)
                .onErrorMap(this::violation)
                .flatMap(differs -> differs ? Mono.error(violation(null)) : Mono.empty());
    }

    private Mono<Boolean> differs(ContextView later) {
        return targetOf(later)
                .flatMap(wanted -> targetOf(first)
                        .filter(held -> held != wanted)
                        .flatMap(held -> Flux.concat(always(later, wanted), always(first, held))
                                .all(same -> same)))
                .defaultIfEmpty(false);
    }

    private Flux<Boolean> always(ContextView context, ConnectionFactory expected) {
        return targetOf(context).map(target -> target == expected).repeat(CONFIRMATIONS);
    }

    private Mono<ConnectionFactory> targetOf(ContextView context) {
        return router.target()
                .contextWrite(ignored ->
                        Lease.shownToFactory(source, context, isSession() ? null : options.characteristics()));
    }

    private boolean isSession() {
        return options.propagation() == Propagation.SESSION;
    }

    private Throwable violation(@Nullable Throwable cause) {
        return Failures.suppress(
                new ScopeViolationException("A statement was not sent: its Context leads to another target"
                        + " of the routing ConnectionFactory than the one on which the "
                        + options.describe(isSession() ? "session" : "transaction")
                        + " has begun. Write the routing key into the Context outside the scope, or run the other"
                        + " target's work in " + (isSession() ? "" : "requiresNew() or ") + "suppress()."),
                cause);
    }
}
