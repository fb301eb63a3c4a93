package dev.enlist.outbox.internal;

import dev.enlist.tx.ScopeViolationException;
import dev.enlist.tx.ServerSettings;
import dev.enlist.tx.Transaction;
import dev.enlist.tx.TransactionScope;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.concurrent.atomic.AtomicBoolean;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;
import reactor.util.context.Context;

/** Runs a handler in the transaction that removes its message. */
final class Attempts {

    /** Lets a worker that takes the message over find this transaction. */
    private static final String MARK = "select pg_advisory_xact_lock_shared(:token::bigint)";

    /** The fence: it removes the message, or raises an error if the claim no longer holds. */
    private static final String FENCE = "select @name_done(:id::bigint, :token::bigint, :idle_millis)";

    private static final String PAYLOAD = "select payload from @name where id = :id and claim = :token";

    private static final TransactionScope READING =
            TransactionScope.requiresNew().named("outbox payload").background();

    private final WorkerOptions options;
    private final Table table;
    private final int idleMillis;
    private final Map<String, TransactionScope> scopes = new HashMap<>();

    Attempts(WorkerOptions options) {
        this.options = options;
        this.table = options.table();
        this.idleMillis = Limits.serverMillis(options.patience());
        for (String topic : options.handlers().keySet()) {
            scopes.put(topic, options.scope().named("outbox " + topic).background());
        }
    }

    /** Completes if the handler's work and the message's removal have committed. */
    Mono<Void> run(Claim claim) {
        Mono<Void> attempt = payloadOf(claim).flatMap(payload -> handle(claim, payload));
        return Mono.defer(() -> options.tracing().around(claim.topic(), claim, claim.trace(), attempt));
    }

    private Mono<String> payloadOf(Claim claim) {
        if (claim.payload() != null) {
            return Mono.just(claim.payload());
        }
        return READING.run(table.sql(PAYLOAD)
                        .bind("id", claim.id())
                        .bind("token", claim.token())
                        .mapTo(String.class)
                        .one())
                .switchIfEmpty(
                        Mono.error(() -> new IllegalStateException("Another worker has taken the message over.")));
    }

    private Mono<Void> handle(Claim claim, String payload) {
        WorkerOptions.Handler handler =
                Objects.requireNonNull(options.handlers().get(claim.topic()));
        AtomicBoolean fenced = new AtomicBoolean();
        // As a hook, the fence comes after the handler's forks and hooks, and does not run if a rollback was asked for.
        Mono<Void> fence = table.sql(FENCE)
                .bind("id", claim.id())
                .bind("token", claim.token())
                .bind("idle_millis", idleMillis)
                .defer()
                .doOnSuccess(queued -> fenced.set(true))
                .contextWrite(table::reachedFrom);
        Flux<?> work = Flux.defer(() -> Objects.requireNonNull(
                handler.handle(payload, claim), "The handler returned null. Return Mono.empty() instead."));
        Mono<Void> body = Transaction.current()
                .switchIfEmpty(Mono.error(() -> new ScopeViolationException("The worker's scope starts no transaction,"
                        + " so the handler was not run. Give the worker a required() or requiresNew() scope.")))
                .flatMap(tx -> {
                    fenced.set(false);
                    return table.sql(MARK)
                            .bind("token", claim.token())
                            .defer()
                            .thenMany(work)
                            .then(Mono.fromRunnable(() -> tx.beforeCommit(fence)));
                });
        return Objects.requireNonNull(scopes.get(claim.topic()))
                .run(body)
                .then(Mono.<Void>fromRunnable(() -> {
                    if (!fenced.get()) {
                        throw new IllegalStateException("The handler or its scope asked for a rollback, so the message"
                                + " was not removed. To drop a message, let its handler complete.");
                    }
                }))
                .contextWrite(context -> withSettings(context, claim.settings()));
    }

    private static Context withSettings(Context context, List<String> namesAndValues) {
        Context all = context;
        for (int i = 0; i < namesAndValues.size(); i += 2) {
            all = ServerSettings.of(namesAndValues.get(i), namesAndValues.get(i + 1))
                    .addTo(all);
        }
        return all;
    }
}
