package dev.enlist.tx.internal;

import dev.enlist.tx.spi.Command;
import dev.enlist.tx.spi.Control;
import dev.enlist.tx.spi.Control.Kind;
import dev.enlist.tx.spi.ExecutionPath;
import dev.enlist.tx.spi.TextSettings;
import java.util.ArrayDeque;
import java.util.ArrayList;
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

    /** A frame that has begun here. */
    private static final class Level {
        /** How many of the frame's settings have been queued. */
        int applied;

        /** What holds once all that is queued has run. */
        TextSettings settings;

        Level(TextSettings settings) {
            this.settings = settings;
        }
    }

    /** By depth. */
    private final List<Level> levels = new ArrayList<>(2);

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
        return levels.size() > frame.depth;
    }

    void add(Entry entry) {
        if (!entry.is(Kind.BARRIER)) {
            Level level = reach(entry.frame);
            level.settings = entry.command.runUnder(level.settings);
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

    /** If a statement is next, puts an empty one before it, so that a wire has a flight in which to tidy up. */
    boolean putEmptyBeforeStatement() {
        Entry next = queue.element();
        if (!next.isControl()) {
            queue.addFirst(new Entry(Controls.sql("", List.of()), next.frame, false));
        }
        return !next.isControl();
    }

    /** A savepoint's commands belong to the parent: they must go out even when the frame itself is doomed. */
    private Level reach(Frame frame) {
        if (!reaches(frame)) {
            Frame parent = frame.parent;
            if (parent == null) {
                addAsIs(new Entry(dialect.begin(tx.options), frame, false));
                levels.add(new Level(TextSettings.NONE));
            } else {
                TextSettings inherited = reach(parent).settings;
                addAsIs(new Entry(Controls.savepoint(nameOf(frame)), parent, false));
                levels.add(new Level(inherited));
            }
        }
        Level level = levels.get(frame.depth);
        while (level.applied < frame.settings.size()) {
            Setting setting = frame.settings.get(level.applied++);
            addAsIs(new Entry(dialect.apply(setting, tx.options), frame, false));
            level.settings = level.settings.with(setting.name(), setting.value());
        }
        return level;
    }

    /** @param rolledBack null to keep the frame's work */
    void leave(Frame frame, @Nullable Consumer<@Nullable Throwable> rolledBack) {
        Frame parent = Objects.requireNonNull(frame.parent);
        if (rolledBack != null) {
            addAsIs(new Entry(Controls.rollbackTo(nameOf(frame), rolledBack), parent, true));
        }
        addAsIs(new Entry(Controls.release(nameOf(frame)), parent, false));
        if (rolledBack == null) {
            levels.get(parent.depth).settings = levels.get(frame.depth).settings;
        }
        levels.subList(frame.depth, levels.size()).clear();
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
        boolean holdsOthersUp = false;
        while (eager > 0 && flight.size() < most) {
            Entry next = queue.element();
            // COMMIT waits for any answer that this side has yet to judge, as a row mapper can still fail.
            boolean fits = next.isControl()
                    ? !next.is(Kind.BARRIER) && !(awaited && next.is(Kind.COMMIT))
                    : next.command.path() == path;
            // A nested scope's statement can be stopped only where the cancel request cannot hit its parent's.
            fits &= !(statements && next.is(Kind.SAVEPOINT));
            // Outcomes are delivered when the flight lands, and a subscriber may want one of them before it reads on.
            fits &= !(holdsOthersUp && next.command.mayPause() && !next.command.isBounded());
            if (!flight.isEmpty() && (!fits || next.isBlocked())) {
                break;
            }
            awaited |= next.eager && !next.deferred && !next.isControl();
            statements |= !next.isControl();
            holdsOthersUp |= next.eager;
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
