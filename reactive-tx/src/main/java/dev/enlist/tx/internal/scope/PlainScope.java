package dev.enlist.tx.internal.scope;

import dev.enlist.tx.ScopeViolationException;
import dev.enlist.tx.internal.connection.TimeSheet;
import dev.enlist.tx.internal.context.Crashes;
import dev.enlist.tx.internal.context.Outside;
import dev.enlist.tx.internal.failure.Failures;
import dev.enlist.tx.internal.report.TimeReport;
import dev.enlist.tx.internal.report.TimeReport.Timeout;
import dev.enlist.tx.internal.state.Propagation;
import dev.enlist.tx.internal.state.ScopeOptions;
import dev.enlist.tx.internal.state.Session;
import dev.enlist.tx.internal.support.Deadline;
import java.util.Objects;
import java.util.function.Consumer;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;
import reactor.core.publisher.Mono;
import reactor.util.context.Context;
import reactor.util.context.ContextView;

/** A scope that runs without a transaction. */
final class PlainScope implements Boundary {

    private final Context context;

    /** The session that this scope has started, and so ends. */
    private final @Nullable Session session;

    /** Null unless the scope has a deadline. */
    private final @Nullable TimeSheet sheet;

    private volatile @Nullable Consumer<Throwable> abort;

    /**
     * Creates the scope. If no transaction encloses it, the scope catches fatal errors itself, as it would otherwise
     * never end after one.
     */
    private PlainScope(ScopeOptions options, Context plain, ContextView outer, @Nullable Session session) {
        this.session = session;
        boolean timed = options.timeoutChosen() && options.timeoutNanos() != Deadline.NEVER;
        this.sheet = timed ? new TimeSheet(Outside.at(outer).sheet(outer)) : null;
        Context inner = sheet == null ? plain : plain.put(TimeSheet.class, sheet);
        this.context = Outside.nearest(outer) != null
                ? inner
                : Crashes.inHook(inner, fatal -> {
                    Consumer<Throwable> handler = abort;
                    if (handler == null) {
                        Crashes.report(outer, fatal);
                    } else {
                        handler.accept(fatal);
                    }
                });
    }

    static PlainScope open(ScopeOptions options, ContextView outer) {
        if (options.rollbackOnly()
                || options.characteristics().isolation() != null
                || !options.settings().isEmpty()) {
            throw new ScopeViolationException("The " + options.describe("scope") + " runs without a transaction, so it"
                    + " cannot honour isolation, setting, lockTimeout or rollbackOnly. Use required() or"
                    + " requiresNew(), or drop the option.");
        }
        Outside here = Outside.at(outer);
        if (options.propagation() == Propagation.SESSION && here.session() == null) {
            Session session = new Session(options, here.holder());
            return new PlainScope(options, new Outside(session, session, true).enter(outer), outer, session);
        }
        Context inner = switch (options.propagation()) {
            case SUPPORTS -> Context.of(outer);
            case SUPPRESS -> new Outside(here.holder(), null, true).enter(outer);
            default -> Outside.of(outer, true);
        };
        return new PlainScope(options, inner, outer, null);
    }

    @Override
    public Supplier<Timeout> timeOut(ScopeOptions scope) {
        TimeSheet times = Objects.requireNonNull(sheet);
        return () -> new TimeReport(times, null, null).timedOut(scope.describe("scope"), scope.timeoutNanos(), null);
    }

    @Override
    public Context context() {
        return context;
    }

    @Override
    public void enter(Runnable subscribe, Consumer<Throwable> crashHandler) {
        abort = crashHandler;
        subscribe.run();
    }

    @Override
    public Mono<Void> succeed() {
        abort = null;
        return session == null ? Mono.empty() : session.end();
    }

    @Override
    public Mono<Void> fail(Throwable error) {
        abort = null;
        return session == null
                ? Mono.error(error)
                : session.end()
                        .onErrorMap(loss -> Failures.suppress(error, loss))
                        .then(Mono.defer(() -> Mono.error(error)));
    }
}
