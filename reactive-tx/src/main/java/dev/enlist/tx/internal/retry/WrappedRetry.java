package dev.enlist.tx.internal.retry;

import dev.enlist.tx.internal.connection.Activity;
import dev.enlist.tx.internal.connection.TimeSheet;
import dev.enlist.tx.internal.context.Membership;
import dev.enlist.tx.internal.context.Outside;
import dev.enlist.tx.internal.failure.Failures;
import dev.enlist.tx.spi.RetryPlan;
import java.util.Objects;
import org.jspecify.annotations.Nullable;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;
import reactor.util.context.ContextView;
import reactor.util.retry.Retry;

/** One subscription to work that a policy wraps: scopes, statements or anything else, in a transaction or not. */
public final class WrappedRetry<T> {

    private final RetryPlan.Run run;
    private final Flux<T> work;
    private final ContextView context;
    private final @Nullable Membership ambient;

    private volatile int count;
    private volatile boolean emitted;
    private volatile long usesBefore;
    private volatile @Nullable Attempt attempt;

    private WrappedRetry(RetryPlan.Run run, Flux<T> work, ContextView context) {
        this.run = run;
        this.work = work;
        this.context = context;
        this.ambient = Membership.in(context);
    }

    public static <T> Flux<T> run(RetryPlan plan, Flux<T> work) {
        return Flux.deferContextual(context -> {
            RetryPlan.Run run = plan.start();
            WrappedRetry<T> wrapped = new WrappedRetry<>(run, work, context);
            return Attempt.reportEnd(
                    Flux.defer(wrapped::next)
                            .retryWhen(Retry.from(signals -> signals.concatMap(it -> wrapped.failed(it.failure()))
                                    .onErrorStop())),
                    run);
        });
    }

    private Flux<T> next() {
        int number = count + 1;
        count = number;
        usesBefore = ambientUses();
        Attempt next = new Attempt(run, number, context);
        attempt = next;
        return work.doOnNext(item -> emitted = true).contextWrite(next::addTo);
    }

    private Mono<?> failed(Throwable error) {
        Attempt last = Objects.requireNonNull(attempt);
        if (emitted || Failures.isFinal(error) || !isBoundary(last)) {
            return Mono.error(error);
        }
        Throwable shown = Failures.decisive(error);
        Mono<?> wait = run.failed(shown, last.isReadOnly()).onErrorMap(refusal -> refusal == shown ? error : refusal);
        TimeSheet sheet = Outside.at(context).sheet(context);
        return sheet == null
                ? wait
                : wait.doFirst(() -> sheet.begin(Activity.BETWEEN_RETRIES))
                        .doFinally(signal -> sheet.end(Activity.BETWEEN_RETRIES));
    }

    /**
     * Whether the work may run again. Inside an ambient transaction, it may only if it ran a transaction of its own and
     * did not use the ambient one.
     */
    private boolean isBoundary(Attempt last) {
        return ambient == null
                || (last.isTransactional()
                        && ambientUses() == usesBefore
                        && !ambient.frame.isDoomed()
                        && !ambient.frame.isEnded());
    }

    private long ambientUses() {
        return ambient == null ? 0 : ambient.frame.tx.uses();
    }
}
