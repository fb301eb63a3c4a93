package dev.enlist.tx.internal;

import dev.enlist.tx.spi.Failures;
import dev.enlist.tx.spi.RetryPlan;
import java.util.Objects;
import org.jspecify.annotations.Nullable;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;
import reactor.util.context.ContextView;
import reactor.util.retry.Retry;

/** One subscription to work that a policy wraps: scopes, statements or anything else, in a transaction or not. */
public final class Wrapped<T> {

    private final RetryPlan.Run run;
    private final Flux<T> work;
    private final ContextView context;
    private final @Nullable Member ambient;

    private volatile int count;
    private volatile boolean emitted;
    private volatile long usesBefore;
    private volatile @Nullable Trial trial;

    private Wrapped(RetryPlan.Run run, Flux<T> work, ContextView context) {
        this.run = run;
        this.work = work;
        this.context = context;
        this.ambient = Member.in(context);
    }

    public static <T> Flux<T> run(RetryPlan plan, Flux<T> work) {
        return Flux.deferContextual(context -> {
            RetryPlan.Run run = plan.start();
            Wrapped<T> wrapped = new Wrapped<>(run, work, context);
            return Attempts.reportEnd(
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
        Trial next = new Trial(run, number, context);
        trial = next;
        return work.doOnNext(item -> emitted = true).contextWrite(next::addTo);
    }

    private Mono<?> failed(Throwable error) {
        Trial last = Objects.requireNonNull(trial);
        if (emitted || Failures.isFinal(error) || !isBoundary(last)) {
            return Mono.error(error);
        }
        Throwable shown = Failures.decisive(error);
        return run.failed(shown, last.isReadOnly()).onErrorMap(refusal -> refusal == shown ? error : refusal);
    }

    /** Inside a transaction, only work that had a transaction of its own and left this one alone can run again. */
    private boolean isBoundary(Trial last) {
        if (ambient == null) {
            return true;
        }
        Frame frame = ambient.frame;
        synchronized (frame.tx) {
            return last.isTransactional() && ambientUses() == usesBefore && frame.doomed() == null && !frame.isEnded();
        }
    }

    private long ambientUses() {
        if (ambient == null) {
            return 0;
        }
        synchronized (ambient.frame.tx) {
            return ambient.frame.tx.root.uses;
        }
    }
}
