package dev.enlist.tx.internal.state;

import dev.enlist.tx.internal.support.Stack;
import java.util.ArrayList;
import java.util.List;
import org.jspecify.annotations.Nullable;
import reactor.core.scheduler.Schedulers;

/**
 * Keeps a transaction's new refusals back while failures are being delivered. A refusal could otherwise reach the
 * subscriber before the failure that has caused it.
 */
final class Refusals {

    private int holders;
    private @Nullable List<Runnable> held;

    /**
     * Starts holding refusals back, and returns the task that delivers the outcomes and then those refusals. A thread
     * that may block holds nothing back, as it could come to wait for such a refusal.
     */
    Runnable after(Tx tx, List<QueuedCommand> outcomes) {
        if (!Schedulers.isInNonBlockingThread()) {
            return () -> QueuedCommand.deliver(outcomes);
        }
        synchronized (this) {
            holders++;
        }
        return () -> {
            try {
                QueuedCommand.deliver(outcomes);
            } finally {
                for (List<Runnable> due = takeOrRelease(); due != null; due = takeOrRelease()) {
                    due.forEach(delivery -> Stack.callOut(tx, delivery, tx::crash));
                }
            }
        };
    }

    private synchronized @Nullable List<Runnable> takeOrRelease() {
        List<Runnable> due = holders > 1 ? null : held;
        if (due == null) {
            holders--;
        } else {
            held = null;
        }
        return due;
    }

    void deliver(Runnable delivery) {
        synchronized (this) {
            if (holders > 0) {
                held = held != null ? held : new ArrayList<>();
                held.add(delivery);
                return;
            }
        }
        delivery.run();
    }
}
