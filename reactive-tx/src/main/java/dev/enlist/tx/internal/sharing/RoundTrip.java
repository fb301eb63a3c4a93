package dev.enlist.tx.internal.sharing;

import dev.enlist.tx.internal.dialect.Controls;
import dev.enlist.tx.internal.scope.AutoCommit;
import dev.enlist.tx.internal.source.Source;
import dev.enlist.tx.internal.support.Timers;
import dev.enlist.tx.internal.watch.Watches;
import java.util.List;
import java.util.concurrent.atomic.AtomicLong;
import reactor.core.Disposable;
import reactor.core.Disposables;
import reactor.util.context.Context;

/**
 * An estimate of the network's round trip: the shortest flight since the last measurement with empty statements.
 * Updates are not synchronized, as a race only loses a sample.
 */
final class RoundTrip {

    /** The estimate before any measurement. It is low, so that a text that is always slow does not count as fast. */
    private static final long FIRST_NANOS = 5_000_000;

    private static final long MEASURED_EVERY_NANOS = 5_000_000_000L;

    /** The number of empty statements in one measurement. The first may also load classes, or meet a busy moment. */
    private static final int TRIES = 3;

    /** The time limit for a measurement. No caller waits for it, so no caller's timeout would free its connection. */
    private static final long GIVEN_UP_MILLIS = 2_000;

    private final Source source;
    private final AtomicLong measuredAt = new AtomicLong(System.nanoTime() - MEASURED_EVERY_NANOS);
    private volatile long nanos = FIRST_NANOS;

    RoundTrip(Source source) {
        this.source = source;
    }

    long nanos() {
        return nanos;
    }

    /** Notes the time of a flight that has succeeded. */
    void flew(long flownNanos) {
        if (flownNanos < nanos) {
            nanos = flownNanos;
        }
    }

    /**
     * Called when a read was slow, which may be due to the network. Measures the round trip with empty statements,
     * unless that was done recently.
     */
    void doubt() {
        long last = measuredAt.get();
        long now = System.nanoTime();
        if (now - last >= MEASURED_EVERY_NANOS && measuredAt.compareAndSet(last, now)) {
            Disposable.Composite probes = Disposables.composite();
            Timers.after(GIVEN_UP_MILLIS, probes::dispose);
            measure(TRIES, Long.MAX_VALUE, probes);
        }
    }

    private void measure(int tries, long shortest, Disposable.Composite probes) {
        if (tries == 0) {
            nanos = shortest;
            return;
        }
        probes.add(AutoCommit.start(
                Context.empty(), source, Controls.sql("", List.of()), false, Watches.ALL, (failure, flown) -> {
                    if (failure == null) {
                        measure(tries - 1, Math.min(shortest, flown), probes);
                    }
                }));
    }
}
