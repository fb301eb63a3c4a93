package dev.enlist.tx.internal;

import dev.enlist.tx.spi.Command;
import dev.enlist.tx.spi.Control;
import dev.enlist.tx.spi.Control.Kind;
import dev.enlist.tx.spi.ExecutionPath;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Objects;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/**
 * A lane's unsent entries, in order. It puts BEGIN, savepoints and settings in front of the first command that needs
 * them. Guarded by the transaction's lock.
 */
final class Backlog {

    private final Tx tx;
    private final Dialect dialect;
    private final ArrayDeque<Entry> queue = new ArrayDeque<>(8);

    /** For each frame that has begun here, by depth, how many of its settings have been queued. */
    private int[] applied = new int[2];

    private int levels;
    private int eager;

    Backlog(Tx tx, Dialect dialect) {
        this.tx = tx;
        this.dialect = dialect;
    }

    /** Whether someone waits for an entry. */
    boolean isDue() {
        return eager > 0;
    }

    boolean reaches(Frame frame) {
        return levels > frame.depth;
    }

    void add(Entry entry) {
        if (!entry.is(Kind.BARRIER)) {
            reach(entry.frame);
        }
        addAsIs(entry);
    }

    void addAsIs(Entry entry) {
        queue.add(entry);
        eager += entry.eager ? 1 : 0;
    }

    void addFirst(Entry entry) {
        queue.addFirst(entry);
        eager++;
    }

    /** A savepoint's commands belong to the parent: they must go out even when the frame itself is doomed. */
    private void reach(Frame frame) {
        if (!reaches(frame)) {
            Frame parent = frame.parent;
            if (parent == null) {
                addAsIs(new Entry(dialect.begin(tx.options), frame, false));
            } else {
                reach(parent);
                addAsIs(new Entry(Controls.savepoint(nameOf(frame)), parent, false));
            }
            applied = levels < applied.length ? applied : Arrays.copyOf(applied, 2 * levels);
            applied[levels++] = 0;
        }
        while (applied[frame.depth] < frame.settings.size()) {
            addAsIs(new Entry(dialect.apply(frame.settings.get(applied[frame.depth]++)), frame, false));
        }
    }

    /** @param rolledBack null to keep the frame's work */
    void leave(Frame frame, @Nullable Consumer<@Nullable Throwable> rolledBack) {
        Frame parent = Objects.requireNonNull(frame.parent);
        if (rolledBack != null) {
            addAsIs(new Entry(Controls.rollbackTo(nameOf(frame), rolledBack), parent, true));
        }
        addAsIs(new Entry(Controls.release(nameOf(frame)), parent, false));
        levels = frame.depth;
    }

    private static String nameOf(Frame frame) {
        return "enlist_" + frame.depth;
    }

    /** Takes and settles the entries at the front that need no round trip, or must not have one. */
    List<Entry> takeUnsendable(boolean serverHasTransaction) {
        List<Entry> unsent = List.of();
        for (Entry head = queue.peek(); head != null; head = queue.peek()) {
            if (head.isBlocked()) {
                head.settle(head.frame.refusal(head.eager));
            } else if (head.is(Kind.BARRIER) || (head.is(Kind.ROLLBACK) && !serverHasTransaction)) {
                head.settle(null);
            } else {
                break;
            }
            unsent = unsent.isEmpty() ? new ArrayList<>() : unsent;
            unsent.add(poll());
        }
        return unsent;
    }

    /** The first statement or, if only control commands are queued, the first of those. Something must be queued. */
    Command firstStatement() {
        for (Entry entry : queue) {
            if (!entry.isControl()) {
                return entry.command;
            }
        }
        return queue.element().command;
    }

    /** The path of the first statement, or null if only control commands are queued. */
    @Nullable
    ExecutionPath nextPath() {
        Command first = firstStatement();
        return first instanceof Control ? null : first.path();
    }

    /** Takes the next flight: at least one entry, and none after the last that someone waits for. */
    List<Entry> take(@Nullable ExecutionPath path, int most) {
        List<Entry> flight = new ArrayList<>(Math.min(most, queue.size()));
        boolean awaited = false;
        boolean statements = false;
        while (eager > 0 && flight.size() < most) {
            Entry next = queue.element();
            // COMMIT waits for any answer that this side has yet to judge, as a row mapper can still fail.
            boolean fits = next.isControl()
                    ? !next.is(Kind.BARRIER) && !(awaited && next.is(Kind.COMMIT))
                    : next.command.path() == path;
            // A nested scope's statement can be stopped only where the cancel request cannot hit its parent's.
            fits &= !(statements && next.is(Kind.SAVEPOINT));
            if (!flight.isEmpty() && (!fits || next.isBlocked())) {
                break;
            }
            awaited |= next.eager && !next.deferred && !next.isControl();
            statements |= !next.isControl();
            flight.add(poll());
        }
        return flight;
    }

    private Entry poll() {
        Entry entry = queue.remove();
        eager -= entry.eager ? 1 : 0;
        return entry;
    }
}
