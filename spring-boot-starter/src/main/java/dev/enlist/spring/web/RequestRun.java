package dev.enlist.spring.web;

import dev.enlist.tx.ScopeViolationException;
import dev.enlist.tx.Transaction;
import dev.enlist.tx.TransactionScope;
import dev.enlist.tx.internal.entry.Enlistment;
import java.util.Objects;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;
import org.springframework.web.server.ServerWebExchange;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;
import reactor.core.publisher.SignalType;

/** One request, over all its attempts. */
final class RequestRun {

    private final ServerWebExchange exchange;
    private final RecordedBody body;
    private final ResponseRules rules;
    private final Function<ServerWebExchange, Mono<Void>> handler;
    private final Settlement settlement = new Settlement();

    private volatile @Nullable RequestAttempt latest;

    /** The filter's path pattern that took the request, until the route is known. */
    private volatile String pattern;

    RequestRun(
            ServerWebExchange exchange,
            RecordedBody body,
            ResponseRules rules,
            String pattern,
            Function<ServerWebExchange, Mono<Void>> handler) {
        this.pattern = pattern;
        this.exchange = exchange;
        this.body = body;
        this.rules = rules;
        this.handler = handler;
    }

    /** Emits the response once the transaction has ended, or completes empty if it has been streamed. */
    Mono<HeldResponse> in(TransactionScope scope) {
        return Transaction.current()
                .singleOptional()
                .flatMapMany(ambient -> scope.stream(Transaction.current()
                        .singleOptional()
                        .flatMapMany(own -> attempt(own.orElse(null), ambient.orElse(null)))))
                .transform(settlement::around)
                .switchOnFirst((first, chunks) ->
                        first.hasValue() ? stream(chunks) : held(settlement.outcome(first.getThrowable())))
                .singleOrEmpty()
                .contextWrite(context -> Enlistment.nameTransaction(context, this::name))
                // An onErrorContinue further out would otherwise drop the errors that end the transaction.
                .onErrorStop()
                .doFinally(signal -> cleanUp(signal == SignalType.CANCEL));
    }

    private String name() {
        RequestAttempt attempt = latest;
        String route = attempt == null ? RequestName.routeOf(exchange) : attempt.route();
        if (route != null) {
            pattern = route;
        }
        return RequestName.of(exchange, pattern);
    }

    private Flux<byte[]> attempt(@Nullable Transaction own, @Nullable Transaction ambient) {
        if (own != null && RequestAttempt.isSame(own, ambient)) {
            return Flux.error(new ScopeViolationException("A transaction already surrounds the transaction filter, so"
                    + " the response would leave before the commit. Remove the outer scope, or give the filter"
                    + " requiresNew()."));
        }
        cleanUp(false);
        RequestAttempt failed = latest;
        if (failed != null) {
            failed.parts.delete();
        }
        RequestAttempt attempt = new RequestAttempt(exchange, body, rules, settlement);
        latest = attempt;
        return attempt.run(own, handler);
    }

    private Mono<HeldResponse> held(@Nullable Throwable error) {
        RequestAttempt attempt = latest;
        if (attempt == null) {
            return Mono.error(Objects.requireNonNull(error));
        }
        return error == null ? attempt.publish() : attempt.answer(error).then(attempt.publish());
    }

    private Mono<HeldResponse> stream(Flux<byte[]> chunks) {
        RequestAttempt attempt = Objects.requireNonNull(latest);
        return attempt.publish()
                .flatMap(response -> {
                    response.copyHeadTo(exchange.getResponse());
                    return attempt.outlet().send(chunks, exchange);
                })
                .then(Mono.empty());
    }

    private void cleanUp(boolean cancelled) {
        RequestAttempt attempt = latest;
        if (attempt != null) {
            attempt.cleanUp(cancelled);
        }
    }
}
