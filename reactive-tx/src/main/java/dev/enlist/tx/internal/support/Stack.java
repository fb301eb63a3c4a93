package dev.enlist.tx.internal.support;

import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;
import reactor.core.scheduler.Schedulers;

/**
 * Keeps a step that changes shared state from running out of stack halfway, which would leave a transaction, a pool or
 * a scheduler stuck for good. A caller's chain can be of any depth, so each call from such a chain goes through
 * {@link #run}.
 *
 * <p>Most calls come from within a callback that Enlist makes through {@link #callOut}. Their steps wait until the
 * callback has returned, and so run on a shallow stack. For any other call the stack is measured, and a step that might
 * not fit moves to another thread.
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

    /**
     * Whether steps may wait for any callback to return. That holds only on non-blocking threads: elsewhere a callback
     * could block on a step that waits for that callback.
     */
    private final boolean defersAll = Schedulers.isInNonBlockingThread();

    /** The owner of the callback that is running on this thread, or null. */
    private @Nullable Object caller;

    private @Nullable Step first;
    private @Nullable Step last;

    private Stack() {}

    /**
     * Runs the step where the stack has room: at once, after the current callback, or on another thread. If this call
     * itself overflows, no part of the step has run.
     */
    public static void run(Runnable step) {
        run(null, step);
    }

    /**
     * Like {@link #run(Runnable)}, for a step that may end a transaction.
     *
     * @param ending the transaction that the step ends. None of its callbacks can be blocked on that step, so the step
     *     may wait for them even on a blocking thread.
     */
    public static void run(@Nullable Object ending, Runnable step) {
        Stack stack = OF_THREAD.get();
        if (stack.caller != null && (stack.defersAll || stack.caller == ending)) {
            // This constructor is the last method call, so a stack overflow cannot leave the list half changed.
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

    /**
     * Calls users' code from a stack that has room, and then runs the steps that the code has passed to {@link #run},
     * in order.
     */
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

    /**
     * Throws StackOverflowError here, where that is harmless, unless there is room for a little bookkeeping. Call it
     * before bookkeeping that cannot be deferred and calls no library.
     */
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
