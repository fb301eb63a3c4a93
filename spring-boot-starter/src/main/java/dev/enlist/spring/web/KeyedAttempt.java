package dev.enlist.spring.web;

import dev.enlist.outbox.KeyReusedException;
import dev.enlist.outbox.Once;
import dev.enlist.tx.ScopeViolationException;
import dev.enlist.tx.ServerSettings;
import dev.enlist.tx.SqlFailure;
import dev.enlist.tx.Transaction;
import dev.enlist.tx.internal.entry.Enlistment;
import dev.enlist.tx.internal.failure.Failures;
import java.util.Set;
import java.util.concurrent.ConcurrentSkipListSet;
import org.jspecify.annotations.Nullable;
import org.springframework.http.HttpHeaders;
import org.springframework.http.HttpStatusCode;
import org.springframework.web.server.ServerWebExchange;
import reactor.core.publisher.Mono;
import reactor.util.context.Context;
import reactor.util.context.ContextView;

/**
 * Runs one attempt's handler under the request's idempotency key, or replays the stored response in its place.
 *
 * <p>The key is taken just before the handler, and not in our filter. By then every {@code WebFilter} has run, in
 * whatever order, so the principal and the tenant are known and a replay has passed the same checks as the first request.
 */
final class KeyedAttempt {

    /** Leaves the body of {@code Once} without storing anything, which a doomed transaction would refuse to do. */
    private static final class RollsBack extends RuntimeException {
        RollsBack() {
            super("The response rolls the request back.", null, true, false);
        }
    }

    private final RequestAttempt attempt;
    private final Once once;
    private final Set<String> ignoredSettings;

    /** The names of the settings that the handler has added or changed, and which the key therefore lacks. */
    private final Set<String> lateSettings = new ConcurrentSkipListSet<>();

    private volatile boolean began;
    private volatile boolean latePrincipal;
    private volatile boolean replayed;
    private volatile @Nullable HttpStatusCode storedStatus;
    private volatile byte @Nullable [] storedBody;

    KeyedAttempt(RequestAttempt attempt, Once once, Set<String> ignoredSettings) {
        this.attempt = attempt;
        this.once = once;
        this.ignoredSettings = ignoredSettings;
    }

    /** The handler must write its response before it completes. */
    Mono<Void> around(ServerWebExchange exchange, Mono<Void> handler) {
        return Mono.deferContextual(context -> {
            String key = IdempotencyKey.in(exchange.getRequest().getHeaders());
            return Mono.zip(
                            ownTransaction(),
                            Caller.of(exchange, ServerSettings.in(context), ignoredSettings),
                            Payload.hash(exchange, attempt.body))
                    .flatMap(known -> {
                        Caller caller = known.getT2();
                        Mono<String> first = first(known.getT1(), watched(handler, caller, context));
                        return take(caller.scoped(key), known.getT3() + caller.credentials(), first);
                    });
        });
    }

    private Mono<Transaction> ownTransaction() {
        return Transaction.current()
                .filter(attempt::runsIn)
                .switchIfEmpty(Mono.error(() -> new ScopeViolationException("The handler of a request on one of"
                        + " enlist.web.idempotent-paths is not in the request's transaction, so its key would not commit"
                        + " with its work. Give the transaction filter a required() scope, and put no other scope around"
                        + " chain.filter.")));
    }

    private Mono<Void> take(String key, String fingerprint, Mono<String> first) {
        attempt.settlement.awaitsKey();
        return once.run(key, fingerprint, String.class, first)
                .filter(stored -> !began)
                .doOnNext(stored -> {
                    attempt.settlement.foundKey();
                    replayed = true;
                    StoredResponse.replay(stored, attempt.response);
                })
                .onErrorComplete(RollsBack.class)
                .onErrorMap(error -> !began, this::refusal)
                .then();
    }

    private Throwable refusal(Throwable error) {
        if (error instanceof KeyReusedException) {
            attempt.settlement.foundKey();
            return KeyRefusedException.reused();
        }
        return Failures.is(error, SqlFailure.Kind.LOCK_TIMEOUT) ? KeyRefusedException.inProgress() : error;
    }

    /** The handler gets the request's Context, as in the scope of {@code Once} it could not ask for a rollback. */
    private Mono<Void> watched(Mono<Void> handler, Caller caller, ContextView request) {
        return handler.contextWrite(joined -> Enlistment.watchSettings(Context.of(request), (name, value) -> {
            if (!ignoredSettings.contains(name) && !caller.covers(name, value)) {
                lateSettings.add(name);
            }
        }));
    }

    private Mono<String> first(Transaction transaction, Mono<Void> handler) {
        return Mono.defer(() -> {
            began = true;
            attempt.settlement.tookKey(transaction);
            HttpHeaders earlier = new HttpHeaders();
            HeldHeaders.copy(attempt.response.getHeaders(), earlier);
            return handler.then(Mono.fromSupplier(() -> toStore(earlier)));
        });
    }

    private String toStore(HttpHeaders earlier) {
        if (attempt.rollsBack()) {
            throw new RollsBack();
        } else if (latePrincipal) {
            throw new IllegalStateException("The handler of a request on one of enlist.web.idempotent-paths set the"
                    + " principal after the Idempotency-Key had been taken, so users could share the key. The request"
                    + " was rolled back. Set the principal in a WebFilter.");
        } else if (!lateSettings.isEmpty()) {
            throw new IllegalStateException("The handler of a request on one of enlist.web.idempotent-paths set "
                    + lateSettings + " after the Idempotency-Key had been taken, so tenants could share the key. The"
                    + " request was rolled back. Set a tenant in a WebFilter, and list any other setting in"
                    + " enlist.web.idempotency.ignored-settings.");
        }
        storedStatus = HeldResponse.statusOf(attempt.response);
        storedBody = attempt.response.bytes();
        return StoredResponse.write(attempt.response, earlier);
    }

    void principalSet() {
        latePrincipal = began;
    }

    boolean isReplay() {
        return replayed;
    }

    /** Throws if the request is about to commit with a response that a repeat would not get. */
    void requireStored() {
        HttpStatusCode status = HeldResponse.statusOf(attempt.response);
        boolean asStored = status.equals(storedStatus) && attempt.response.bytes() == storedBody;
        // A filter may turn a request away, as with a redirect to a login, before there is anything to store.
        if (!attempt.rollsBack() && (began ? !asStored : status.is2xxSuccessful())) {
            throw new IllegalStateException("The response to a request on one of enlist.web.idempotent-paths is not as"
                    + " a controller or a functional route wrote it, so it could not be stored. The request was rolled"
                    + " back. Leave the path out, or give the WebFilter that writes the response an @Order.");
        }
    }
}
