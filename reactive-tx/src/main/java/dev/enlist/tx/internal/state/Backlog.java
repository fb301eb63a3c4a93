package dev.enlist.tx.internal.state;

import dev.enlist.tx.internal.dialect.Characteristics;
import dev.enlist.tx.internal.dialect.Controls;
import dev.enlist.tx.internal.dialect.Dialect;
import dev.enlist.tx.internal.dialect.Setting;
import dev.enlist.tx.internal.state.QueuedCommand.Urgency;
import dev.enlist.tx.internal.text.Syntax;
import dev.enlist.tx.spi.wire.Command;
import dev.enlist.tx.spi.wire.Control;
import dev.enlist.tx.spi.wire.Control.Kind;
import dev.enlist.tx.spi.wire.ExecutionPath;
import dev.enlist.tx.spi.wire.TextSettings;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.List;
import java.util.Objects;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/**
 * A lane's unsent commands, in order. It puts BEGIN, savepoints and settings in front of the first command that needs
 * them.
 */
final class Backlog {

    private final Characteristics characteristics;
    private final Syntax syntax;
    private final Dialect dialect;
    private final ArrayDeque<QueuedCommand> queue = new ArrayDeque<>(8);

    /** A frame that has begun here. */
    private static final class Level {
        /** How many of the frame's settings have been queued. */
        int applied;

        /** What holds once all that is queued has run. */
        TextSettings settings;

        /** Whether any setting but a lock timeout may differ from the level beneath. */
        boolean altered;

        Level(TextSettings settings) {
            this.settings = settings;
        }
    }

    /** By depth. */
    private final List<Level> levels = new ArrayList<>(2);

    private int awaited;

    Backlog(Characteristics characteristics, Syntax syntax) {
        this.syntax = syntax;
        this.characteristics = characteristics;
        this.dialect = Dialect.of(syntax);
    }

    /** Whether someone waits for a command. */
    boolean isDue() {
        return awaited > 0;
    }

    boolean reaches(Frame frame) {
        return levels.size() > frame.depth;
    }

    void add(QueuedCommand queued) {
        if (!queued.is(Kind.BARRIER)) {
            Level level = reach(queued.frame);
            level.settings = queued.command.runUnder(level.settings);
            level.altered = level.altered || (queued.frame.depth > 0 && changesSettings(queued.command));
        }
        addAsIs(queued);
    }

    private boolean changesSettings(Command command) {
        return command.isScript()
                || command.allFacts(syntax)
                        .anyMatch(statement -> !statement.settings().isEmpty());
    }

    /**
     * Queues a command of a frame further out, to run inside the savepoints that are open. Returns false if they have
     * settings of their own, which could change what it reads.
     */
    boolean addInside(Frame top, QueuedCommand outers) {
        // The server takes nothing more in a savepoint that has failed, and its work is lost in any case.
        boolean undoes = top.isDoomed() && reaches(top);
        for (int depth = outers.frame.depth + 1; depth < (undoes ? top.depth : levels.size()); depth++) {
            if (levels.get(depth).altered) {
                return false;
            }
        }
        if (undoes) {
            addAsIs(
                    Controls.rollbackTo(nameOf(top), Controls::unwatched),
                    Objects.requireNonNull(top.parent),
                    Urgency.PASSENGER);
            addAsIs(outers);
        } else {
            addFirst(outers);
        }
        return true;
    }

    void addAsIs(Command command, Frame frame, Urgency urgency) {
        addAsIs(new QueuedCommand(command, frame, urgency));
    }

    private void addAsIs(QueuedCommand queued) {
        queue.add(queued);
        awaited += queued.isAwaited() ? 1 : 0;
    }

    void addFirst(QueuedCommand queued) {
        queue.addFirst(queued);
        awaited += queued.isAwaited() ? 1 : 0;
    }

    /** If a statement is next, puts an empty one before it, so that a wire has a flight in which to tidy up. */
    boolean putEmptyBeforeStatement() {
        QueuedCommand next = queue.element();
        if (!next.isControl()) {
            addFirst(new QueuedCommand(Controls.sql("", List.of()), next.frame, Urgency.PASSENGER));
        }
        return !next.isControl();
    }

    /** A savepoint's commands belong to the parent: they must go out even when the frame itself is doomed. */
    private Level reach(Frame frame) {
        if (!reaches(frame)) {
            Frame parent = frame.parent;
            if (parent == null) {
                addAsIs(dialect.begin(characteristics), frame, Urgency.PASSENGER);
                levels.add(new Level(TextSettings.NONE));
            } else {
                TextSettings inherited = reach(parent).settings;
                addAsIs(Controls.savepoint(nameOf(frame)), parent, Urgency.PASSENGER);
                levels.add(new Level(inherited));
            }
        }
        Level level = levels.get(frame.depth);
        List<Setting> settings = frame.settings();
        while (level.applied < settings.size()) {
            Setting setting = settings.get(level.applied++);
            addAsIs(dialect.apply(setting, characteristics), frame, Urgency.PASSENGER);
            level.settings = level.settings.with(setting.name(), setting.value());
            level.altered |= !setting.isLockTimeout();
        }
        return level;
    }

    /** @param rolledBack null to keep the frame's work */
    void leave(Frame frame, @Nullable Consumer<@Nullable Throwable> rolledBack) {
        Frame parent = Objects.requireNonNull(frame.parent);
        if (rolledBack != null) {
            addAsIs(Controls.rollbackTo(nameOf(frame), rolledBack), parent, Urgency.AWAITED);
        }
        addAsIs(Controls.release(nameOf(frame)), parent, Urgency.PASSENGER);
        if (rolledBack == null) {
            levels.get(parent.depth).settings = levels.get(frame.depth).settings;
            levels.get(parent.depth).altered |= levels.get(frame.depth).altered;
        }
        levels.subList(frame.depth, levels.size()).clear();
    }

    private static String nameOf(Frame frame) {
        return "enlist_" + frame.depth;
    }

    /** Takes and settles the commands at the front that need no round trip, or must not have one. */
    List<QueuedCommand> takeUnsendable(boolean serverHasTransaction) {
        List<QueuedCommand> unsent = List.of();
        for (QueuedCommand head = queue.peek(); head != null; head = queue.peek()) {
            if (head.isBlocked()) {
                head.refuse();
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
        for (QueuedCommand queued : queue) {
            if (!queued.isControl()) {
                return queued.command;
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

    /** Takes the next flight: at least one command, and none after the last that someone waits for. */
    List<QueuedCommand> take(@Nullable ExecutionPath path, int most) {
        List<QueuedCommand> flight = new ArrayList<>(Math.min(most, queue.size()));
        boolean unjudged = false;
        boolean statements = false;
        boolean holdsOthersUp = false;
        while (awaited > 0 && flight.size() < most) {
            QueuedCommand next = queue.element();
            // COMMIT waits for any answer that this side has yet to judge, as a row mapper can still fail.
            boolean fits = next.isControl()
                    ? !next.is(Kind.BARRIER) && !(unjudged && next.is(Kind.COMMIT))
                    : next.command.path() == path;
            // A nested scope's statement can be stopped only where the cancel request cannot hit its parent's.
            fits &= !(statements && next.is(Kind.SAVEPOINT));
            // Outcomes are delivered when the flight lands, and a subscriber may want one of them before it reads on.
            fits &= !(holdsOthersUp && next.command.mayPause() && !next.command.isBounded());
            if (!flight.isEmpty() && (!fits || next.isBlocked())) {
                break;
            }
            unjudged |= next.isAwaited() && !next.isDeferred() && !next.isControl();
            statements |= !next.isControl();
            holdsOthersUp |= next.waitsForLanding();
            flight.add(poll());
            // Nothing follows what a nested scope has let through, or that scope's statement could not be stopped.
            if (next.frame.depth < levels.size() - 1 && next.command.mayPassSavepoint()) {
                break;
            }
        }
        return flight;
    }

    private QueuedCommand poll() {
        QueuedCommand queued = queue.remove();
        awaited -= queued.isAwaited() ? 1 : 0;
        return queued;
    }
}
