package dev.enlist.tx.internal.support;

import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;
import reactor.core.scheduler.Schedulers;

/**
 * Keeps a step that changes shared state from running out of stack halfway, which would leave a transaction, a pool or a
 * scheduler stuck for good. A caller's chain can be of any depth, so each way in from one goes through {@link #run}.
 *
 * <p>Most calls come from within a callback of our own. Their steps wait until that has returned, and so run at the foot
 * of the stack. For any other call the stack is measured, and a step that might not fit is given a fresh one.
 */
public final class Stack {

    /** About 16 KB once compiled: several times what a step takes, with the pool's and the driver's frames. */
    private static final int FRAMES_FOR_A_STEP = 1_024;

    private static final int FRAMES_FOR_SCHEDULING = 384;
    private static final int FRAMES_FOR_BOOKKEEPING = 128;

    private static final ThreadLocal<Stack> OF_THREAD = ThreadLocal.withInitial(Stack::new);

    private static final class Step {
        private final Runnable task;
        private @Nullable Step next;

        Step(Runnable task) {
            this.task = task;
        }
    }

    /** A thread that may block could wait in a callback for a step that waits for that callback. */
    private final boolean defersAll = Schedulers.isInNonBlockingThread();

    /** Whose callback is under way, if any. */
    private @Nullable Object caller;

    private @Nullable Step first;
    private @Nullable Step last;

    private Stack() {}

    /** Runs the step where it has room: now or soon. If it overflows instead, nothing of the step has been done. */
    public static void run(Runnable step) {
        run(null, step);
    }

    /**
     * The same.
     *
     * @param ending the transaction that the step ends, for which none of its own callbacks can be waiting
     */
    public static void run(@Nullable Object ending, Runnable step) {
        Stack stack = OF_THREAD.get();
        if (stack.caller != null && (stack.defersAll || stack.caller == ending)) {
            // No call follows this one, so the list is never left half changed.
            Step added = new Step(step);
            if (stack.last == null) {
                stack.first = added;
            } else {
                stack.last.next = added;
            }
            stack.last = added;
        } else if (hasRoom()) {
            step.run();
        } else {
            var unused = descend(FRAMES_FOR_SCHEDULING);
            Schedulers.parallel().schedule(step);
        }
    }

    /** Calls users' code from a stack that has room, and then runs the steps that it has asked for, in order. */
    public static void callOut(Object caller, Runnable callback, Consumer<Throwable> crashed) {
        Stack stack = OF_THREAD.get();
        Object outer = stack.caller;
        if (outer != null && stack.defersAll) {
            guard(callback, crashed);
            return;
        }
        Step outersFirst = stack.first;
        Step outersLast = stack.last;
        stack.caller = caller;
        stack.first = null;
        stack.last = null;
        try {
            guard(callback, crashed);
            for (Step step = stack.first; step != null; step = stack.first) {
                stack.first = step.next;
                stack.last = step.next == null ? null : stack.last;
                guard(step.task, crashed);
            }
        } finally {
            stack.caller = outer;
            stack.first = outersFirst;
            stack.last = outersLast;
        }
    }

    /** Overflows now, where it is harmless, unless there is room for bookkeeping that cannot wait and calls no library. */
    public static void checkHeadroom() {
        var unused = descend(FRAMES_FOR_BOOKKEEPING);
    }

    private static void guard(Runnable task, Consumer<Throwable> crashed) {
        try {
            task.run();
        } catch (Throwable fatal) {
            crashed.accept(fatal);
        }
    }

    private static boolean hasRoom() {
        try {
            return descend(FRAMES_FOR_A_STEP) > 0;
        } catch (StackOverflowError deep) {
            return false;
        }
    }

    private static int descend(int frames) {
        return frames == 0 ? 0 : 1 + descend(frames - 1);
    }
}
