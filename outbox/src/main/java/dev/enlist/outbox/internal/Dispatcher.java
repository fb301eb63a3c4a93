package dev.enlist.outbox.internal;

import dev.enlist.outbox.RunningWorker;
import dev.enlist.outbox.internal.Holdings.Held;
import java.time.Duration;
import java.time.Instant;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicReference;
import org.jspecify.annotations.Nullable;
import reactor.core.Disposable;
import reactor.core.Disposables;
import reactor.core.publisher.Mono;
import reactor.core.publisher.Sinks;
import reactor.core.scheduler.Schedulers;

/**
 * A running worker. Each event changes the state under this object's lock, and then calls {@link #step}, which starts
 * handlers and rounds outside the lock. At most one round is out at a time.
 */
public final class Dispatcher implements RunningWorker {

    final WorkerOptions options;

    private final boolean drains;
    private final Rounds rounds;
    private final Attempts attempts;
    private final WorkerLog log;
    private final Holdings holdings;
    private final Disposable.Composite timers = Disposables.composite();
    private final Sinks.One<Long> end = Sinks.one();

    /**
     * How far each topic's backlog has been claimed. Starting there skips the index entries of the messages that are
     * gone. A message can commit behind that point, so the positions are dropped at each tick and after a short claim.
     */
    private final Map<String, Instant> positions = new HashMap<>();

    private boolean ticked;
    private boolean mayBeDue = true;
    private boolean mayRenew;
    private boolean roundIsOut;
    private boolean stopping;
    private boolean ended;
    private long handled;

    /** Whether the last round failed. No other starts before the next tick. */
    private boolean outage;

    private @Nullable Throwable drainFailure;

    private Dispatcher(WorkerOptions options, boolean drains) {
        if (options.handlers().isEmpty()) {
            throw new IllegalStateException("The worker has no handler. A Worker is immutable, so start the one that"
                    + " on(topic, type, handler) returns.");
        }
        this.options = options;
        this.drains = drains;
        this.rounds = new Rounds(options);
        this.attempts = new Attempts(options);
        this.log = new WorkerLog(options.table());
        this.holdings = new Holdings(options, System.nanoTime());
    }

    public static RunningWorker start(WorkerOptions options) {
        Dispatcher worker = new Dispatcher(options, false);
        worker.begin();
        return worker;
    }

    public static Mono<Long> drain(WorkerOptions options) {
        Dispatcher worker = new Dispatcher(options, true);
        worker.begin();
        return worker.end.asMono().doOnCancel(() -> worker.beginStopping(Duration.ZERO));
    }

    private void begin() {
        long tick = options.tick().toNanos();
        timers.add(Schedulers.parallel().schedulePeriodically(this::tick, tick, tick, TimeUnit.NANOSECONDS));
        Wakeups.add(this);
        step();
    }

    private void tick() {
        synchronized (this) {
            ticked = true;
            mayBeDue = true;
            mayRenew = true;
            holdings.retryPostponed();
            outage = false;
        }
        step();
    }

    /** Has the worker look for messages after the delay, unless it will have polled by then. */
    void wakeAfter(Duration delay) {
        if (delay.isZero()) {
            synchronized (this) {
                mayBeDue = true;
            }
            step();
        } else if (delay.compareTo(options.tick()) < 0) {
            var unused = Schedulers.parallel()
                    .schedule(() -> wakeAfter(Duration.ZERO), delay.toNanos(), TimeUnit.NANOSECONDS);
        }
    }

    private void step() {
        List<Held> starting;
        Rounds.Request request;
        boolean endsNow;
        synchronized (this) {
            if (ended) {
                return;
            }
            long now = System.nanoTime();
            starting = holdings.advance(now);
            request = roundIsOut || outage ? null : nextRound(now);
            roundIsOut |= request != null;
            // A stopping worker gives up on what it cannot record. Those messages go on when their leases end.
            ended = !roundIsOut && !holdings.hasMessages() && (stopping || (drains && !mayBeDue));
            endsNow = ended;
        }
        if (request != null) {
            send(request);
        }
        starting.forEach(this::handle);
        if (endsNow) {
            finish();
        }
    }

    private Rounds.@Nullable Request nextRound(long now) {
        int most = mayBeDue && !stopping ? holdings.room(now) : 0;
        List<Claim> renewals = mayRenew ? holdings.dueForRenewal(now) : List.of();
        mayRenew = false;
        if (most == 0 && renewals.isEmpty() && !holdings.hasChanges()) {
            return null;
        }
        if (most > 0) {
            if (ticked) {
                positions.clear();
            }
            ticked = false;
            mayBeDue = false;
        }
        return new Rounds.Request(holdings.changes(), renewals, most, Map.copyOf(positions));
    }

    private void send(Rounds.Request request) {
        long sentAt = System.nanoTime();
        AtomicReference<List<Claim>> perhapsClaimed = new AtomicReference<>(List.of());
        Mono.defer(() -> rounds.run(request, perhapsClaimed::set))
                .subscribe(
                        result -> onRound(request, result, sentAt),
                        failure -> onFailedRound(failure, Objects.requireNonNull(perhapsClaimed.get())));
    }

    private void onRound(Rounds.Request request, Rounds.Result result, long sentAt) {
        log.roundSucceeded(request.changes(), result.outcomes());
        synchronized (this) {
            roundIsOut = false;
            holdings.recorded(request, result.outcomes(), sentAt);
            long now = System.nanoTime();
            for (Claim claim : result.claims()) {
                holdings.add(claim, sentAt, now);
                positions.put(claim.topic(), claim.dueAt());
            }
            if (result.claims().size() < request.most()) {
                mayBeDue |= result.moreKeys() || !request.positions().isEmpty();
                positions.clear();
            } else {
                mayBeDue |= request.most() > 0;
            }
            // A message that was handed back lies behind the positions, and a drain must not end before it.
            mayBeDue |= request.changes().stream().anyMatch(it -> it.dueIn() == null && !it.dead());
            if (stopping) {
                holdings.handBackWaiting();
            }
        }
        for (Change change : request.changes()) {
            Duration backoff = change.dueIn();
            if (backoff != null && !change.isBeginning() && !drains) {
                wakeAfter(backoff);
            }
        }
        step();
    }

    private void onFailedRound(Throwable failure, List<Claim> perhapsClaimed) {
        if (drains) {
            synchronized (this) {
                drainFailure = drainFailure == null ? failure : drainFailure;
            }
            beginStopping(Duration.ZERO);
        } else {
            log.roundFailed(failure);
        }
        synchronized (this) {
            roundIsOut = false;
            outage = true;
            // They would only fail, and each would use up an attempt.
            holdings.handBackWaiting();
            perhapsClaimed.forEach(claim -> holdings.record(Change.handingBack(claim)));
        }
        step();
    }

    private void handle(Held message) {
        Claim claim = message.claim;
        message.handler.update(
                attempts.run(claim).subscribe(null, failure -> onFailure(claim, failure), () -> onSuccess(claim)));
    }

    private void onSuccess(Claim claim) {
        synchronized (this) {
            holdings.end(claim);
            handled++;
            mayBeDue |= claim.ordered();
        }
        step();
    }

    private void onFailure(Claim claim, Throwable failure) {
        Change change = claim.attempt() >= options.maxAttempts()
                ? Change.failedForGood(claim, failure)
                : Change.backingOff(claim, failure, options.backoffAfter(claim.attempt()));
        boolean held;
        synchronized (this) {
            held = holdings.end(claim);
            if (held) {
                holdings.record(change);
            }
        }
        if (held) {
            log.attemptFailed(claim, failure);
        }
        step();
    }

    @Override
    public Mono<Void> stop(Duration grace) {
        Limits.within(grace, Duration.ZERO, "grace");
        return Mono.defer(() -> {
            beginStopping(grace);
            return end.asMono().then();
        });
    }

    private void beginStopping(Duration grace) {
        synchronized (this) {
            stopping = true;
            outage = false;
            holdings.handBackWaiting();
        }
        Disposable timer = Schedulers.parallel().schedule(this::endGrace, grace.toNanos(), TimeUnit.NANOSECONDS);
        timers.add(timer);
        step();
    }

    private void endGrace() {
        List<Held> cutOff;
        synchronized (this) {
            cutOff = holdings.handBackActive();
            outage = false;
        }
        cutOff.forEach(message -> message.handler.dispose());
        step();
    }

    private void finish() {
        Wakeups.remove(this);
        timers.dispose();
        Throwable failure;
        long count;
        synchronized (this) {
            failure = drainFailure;
            count = handled;
        }
        var unused = failure == null ? end.tryEmitValue(count) : end.tryEmitError(failure);
    }
}
