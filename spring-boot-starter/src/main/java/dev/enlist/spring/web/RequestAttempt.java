package dev.enlist.spring.web;

import dev.enlist.tx.ScopeViolationException;
import dev.enlist.tx.Transaction;
import dev.enlist.tx.TransactionException;
import dev.enlist.tx.TransactionScope;
import java.util.Locale;
import java.util.Map;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;
import org.springframework.http.HttpHeaders;
import org.springframework.http.server.reactive.ServerHttpRequest;
import org.springframework.web.server.ServerWebExchange;
import org.springframework.web.server.WebSession;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;

/** One run of a request's handler, and the verdict on it. */
final class RequestAttempt {

    private static final String ATTRIBUTE = RequestAttempt.class.getName();

    final ReadParts parts = new ReadParts();
    final RecordedBody body;
    final HeldResponse response;
    final Settlement settlement;

    private final ServerWebExchange outer;
    private final Outlet outlet = new Outlet();
    private final ServerWebExchange exchange;

    private volatile ResponseRules rules;
    private volatile @Nullable Transaction transaction;
    private volatile @Nullable StagedSession session;
    private volatile @Nullable KeyedAttempt keyed;
    private volatile Function<Throwable, Mono<Void>> exceptionHandlers = Mono::error;

    /** Whether the handler failed. WebFlux does not always let us see the exception itself. */
    private volatile boolean failed;

    private volatile @Nullable Throwable exception;

    /** The exception to which the held response is the application's answer. */
    private volatile @Nullable Throwable answered;

    /** The exception that the application's handlers have already declined. */
    private volatile @Nullable Throwable declined;

    private volatile boolean cleansUpAfterCommit;

    RequestAttempt(ServerWebExchange outer, RecordedBody body, ResponseRules rules, Settlement settlement) {
        this.outer = outer;
        this.body = body;
        this.settlement = settlement;
        this.rules = rules;
        this.response = new HeldResponse(outer, this);
        this.exchange = ReplayedExchange.of(
                outer, body, response, Mono.defer(outer::getSession).map(this::stage));
        this.exchange.getAttributes().put(ATTRIBUTE, this);
    }

    /** The attempt that a filter further out is running, if any. */
    static @Nullable RequestAttempt of(ServerWebExchange exchange) {
        return exchange.getAttribute(ATTRIBUTE);
    }

    static @Nullable RequestAttempt of(ServerHttpRequest request) {
        return (RequestAttempt) request.getAttributes().get(ATTRIBUTE);
    }

    private WebSession stage(WebSession live) {
        StagedSession staged = new StagedSession(live);
        session = staged;
        return staged;
    }

    /** The scope's body. It emits only in streaming mode. */
    Flux<byte[]> run(@Nullable Transaction own, Function<ServerWebExchange, Mono<Void>> handler) {
        transaction = own;
        return outlet.around(Mono.defer(() -> handler.apply(exchange))
                .doOnError(error -> declined = error)
                .then(Mono.defer(this::verdict)));
    }

    private Mono<Void> verdict() {
        Throwable error = exception;
        if (outlet.hasBegun() && (failed || outlet.isCutShort() || statusRollsBack())) {
            return Mono.error(
                    error != null
                            ? error
                            : new TransactionException("The handler failed after its response had begun."));
        }
        if (error != null) {
            // Failing with it, rather than asking for a rollback, lets the retry policy judge it.
            answered = error;
            return Mono.error(error);
        }
        Transaction own = transaction;
        if (own != null && rollsBack()) {
            own.setRollbackOnly();
        } else if (own != null && hasParts()) {
            // Last in line: the handler's own hooks may need the files, and they run even if the client has gone.
            own.afterCommit(exchange.cleanupMultipart());
            own.afterRollback(exchange.cleanupMultipart());
            cleansUpAfterCommit = true;
        }
        return Mono.empty();
    }

    /** Runs what a second filter surrounds in this attempt's transaction. */
    <T> Mono<T> join(TransactionScope scope, ResponseRules inner, Mono<T> work) {
        rules = rules.refinedBy(inner);
        Mono<T> checked = Transaction.current()
                .filter(current -> !isSame(current, transaction))
                .flatMap(
                        other -> Mono.<T>error(
                                new ScopeViolationException(
                                        "Two transaction filters take this request, and the inner one's scope does not join the"
                                                + " outer one's transaction. Make it required(), or leave the route out of the outer filter.")))
                .switchIfEmpty(work);
        return scope.run(checked).doOnError(this::raised);
    }

    static boolean isSame(Transaction one, @Nullable Transaction other) {
        return other != null && one.id().equals(other.id());
    }

    boolean runsIn(Transaction current) {
        return isSame(current, transaction);
    }

    void keyed(KeyedAttempt key) {
        keyed = key;
    }

    /** Null unless the response is to be stored with an idempotency key. */
    @Nullable
    KeyedAttempt keyed() {
        return keyed;
    }

    /** A replay rolls back too, so that it changes nothing and has no COMMIT to lose. */
    boolean rollsBack() {
        KeyedAttempt key = keyed;
        return failed || statusRollsBack() || (key != null && key.isReplay());
    }

    void raised(Throwable error) {
        exception = error;
        failed = true;
    }

    /** An exception handler is about to run. It starts with nothing of the failed handler's. */
    void handlingException() {
        failed = true;
        if (!outlet.hasBegun()) {
            discard();
        }
    }

    void exceptionHandlers(Function<Throwable, Mono<Void>> handlers) {
        exceptionHandlers = handlers;
    }

    /** Completes if the held response now answers the error with which the scope ended. */
    Mono<Void> answer(Throwable error) {
        if (error == answered) {
            return Mono.empty();
        }
        failed = true;
        outlet.reset();
        discard();
        return (error == declined ? Mono.<Void>error(error) : exceptionHandlers.apply(error)).doOnError(unanswered -> {
            HeldHeaders.copyCors(response.getHeaders(), outer.getResponse().getHeaders());
            publishAttributes();
        });
    }

    private void discard() {
        response.reset();
        StagedSession staged = session;
        if (staged != null) {
            staged.reset();
        }
    }

    /** Lets this attempt's effects out, just before its response. */
    Mono<HeldResponse> publish() {
        return Mono.defer(() -> {
            if (!failed && statusRollsBack() && session != null) {
                session.reset();
            }
            publishAttributes();
            return response.runActions()
                    .then(Mono.defer(() -> session == null ? Mono.empty() : session.apply()))
                    .thenReturn(response);
        });
    }

    private void publishAttributes() {
        Map<String, Object> attributes = outer.getAttributes();
        attributes.keySet().retainAll(exchange.getAttributes().keySet());
        attributes.putAll(exchange.getAttributes());
        attributes.remove(ATTRIBUTE);
    }

    /** Deletes the files to which the parts of a multipart request were written. */
    void cleanUp(boolean cancelled) {
        if (hasParts() && !(cancelled && cleansUpAfterCommit)) {
            var unused = exchange.cleanupMultipart().subscribe();
        }
    }

    private boolean hasParts() {
        String type = outer.getRequest().getHeaders().getFirst(HttpHeaders.CONTENT_TYPE);
        return type != null && type.toLowerCase(Locale.ROOT).startsWith("multipart/");
    }

    private boolean statusRollsBack() {
        return rules.rollsBack().test(HeldResponse.statusOf(response));
    }

    /** An answer that goes with a rollback is held, so that a conflict behind it can still be retried. */
    boolean mayStream() {
        return rules.streams() && keyed == null && !rollsBack();
    }

    int maxHeldBytes() {
        return rules.maxBytes();
    }

    Outlet outlet() {
        return outlet;
    }

    @Nullable
    String route() {
        return RequestName.routeOf(exchange);
    }
}
