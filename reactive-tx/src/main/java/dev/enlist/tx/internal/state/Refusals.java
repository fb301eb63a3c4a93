package dev.enlist.tx.internal.state;

import dev.enlist.tx.internal.support.Stack;
import java.util.ArrayList;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * Keeps a transaction's refusals back while a failed flight's outcomes are being delivered. A refusal could otherwise
 * reach the subscriber before the failure that has caused it.
 */
final class Refusals {

    private int holders;
    private @Nullable List<Runnable> held;

    /** Only for a thread that may not block, as any other could come to wait for a refusal that it holds back. */
    synchronized void hold() {
        holders++;
    }

    void release(Tx tx) {
        List<Runnable> due;
        synchronized (this) {
            if (--holders > 0 || held == null) {
                return;
            }
            due = held;
            held = null;
        }
        due.forEach(delivery -> Stack.callOut(tx, delivery, tx::crash));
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
