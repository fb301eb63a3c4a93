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
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Collections;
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

    /** The state of a frame whose BEGIN or SAVEPOINT has been queued in this lane. */
    private static final class Level {
        /** How many of the frame's settings have been queued. */
        int applied;

        /** The settings in force once all queued commands have run. */
        AppliedSettings settings;

        /** Whether any setting but a lock timeout may differ from the parent frame's. */
        boolean altered;

        Level(AppliedSettings settings) {
            this.settings = settings;
        }
    }

    /** The open frames' levels, indexed by frame depth. */
    private final List<Level> levels = new ArrayList<>(2);

    private final ContextSettings owners;
    private int awaited;

    /** How many of the queued commands change a setting other than the lock timeout. */
    private int switches;

    Backlog(Characteristics characteristics, Syntax syntax, ContextSettings owners) {
        this.owners = owners;
        this.syntax = syntax;
        this.characteristics = characteristics;
        this.dialect = Dialect.of(syntax);
    }

    /** Whether someone waits for a queued command, so that a flight must be sent. */
    boolean isDue() {
        return awaited > 0;
    }

    boolean reaches(Frame frame) {
        return levels.size() > frame.depth;
    }

    void add(QueuedCommand queued) {
        if (!queued.is(Kind.BARRIER)) {
            Level level = reach(queued.frame);
            // Enlist's own checks have no Context, and run under any settings.
            if (!queued.command.context().isEmpty()) {
                switchTo(settingsOf(queued), level, queued.frame);
            }
            level.settings.run(queued.command, syntax);
            level.altered = level.altered || (queued.frame.depth > 0 && changesSettings(queued.command));
        }
        addAsIs(queued);
    }

    /** Queues what gives the transaction its owner's settings again, for its COMMIT and the triggers that fire then. */
    void returnToOwner(Frame root) {
        if (reaches(root)) {
            switchTo(owners, levels.get(0), root);
        }
    }

    private void switchTo(ContextSettings wanted, Level level, Frame frame) {
        if (syntax == Syntax.POSTGRESQL && level.settings.concern(wanted)) {
            // Sending the same values again changes nothing for a command that overtakes them.
            boolean same = level.settings.are(wanted);
            for (Command command : level.settings.switchTo(wanted)) {
                if (same) {
                    addAsIs(command, frame, Urgency.PASSENGER);
                } else {
                    addSwitch(command, level, frame);
                }
            }
        }
    }

    /** Work that a framework has enlisted without changing its Context lacks the owning scope's settings. */
    private ContextSettings settingsOf(QueuedCommand queued) {
        return owners.under(ContextSettings.in(queued.command.context()));
    }

    private void addSwitch(Command command, Level level, Frame frame) {
        QueuedCommand queued = new QueuedCommand(command, frame, Urgency.PASSENGER);
        queued.isSwitch = true;
        level.altered = true;
        switches++;
        addAsIs(queued);
    }

    private boolean changesSettings(Command command) {
        return command.isScript()
                || command.allFacts(syntax)
                        .anyMatch(statement -> !statement.settings().isEmpty());
    }

    /**
     * Queues a command of an enclosing frame to run inside the open savepoints. Returns false, and queues nothing, if
     * the settings there are not the command's own, and so could change what it reads.
     */
    boolean addInside(Frame top, QueuedCommand outers) {
        // The server accepts nothing more in a failed savepoint, so roll back to it first. Its work is lost in any
        // case.
        boolean undoes = top.isDoomed() && reaches(top);
        for (int depth = outers.frame.depth + 1; depth < (undoes ? top.depth : levels.size()); depth++) {
            if (levels.get(depth).altered) {
                return false;
            }
        }
        // The command goes ahead of what is queued, so the server must have its settings already.
        AppliedSettings present = levels.get(outers.frame.depth).settings;
        if ((switches > 0 && !undoes) || !present.are(settingsOf(outers))) {
            return false;
        }
        List<QueuedCommand> passing = new ArrayList<>();
        present.repeat(settingsOf(outers))
                .forEach(it -> passing.add(new QueuedCommand(it, outers.frame, Urgency.PASSENGER)));
        passing.add(outers);
        if (undoes) {
            addAsIs(
                    Controls.rollbackTo(nameOf(top), syntax, Controls::unwatched),
                    Objects.requireNonNull(top.parent),
                    Urgency.PASSENGER);
            passing.forEach(this::addAsIs);
        } else {
            Collections.reverse(passing);
            passing.forEach(this::addFirst);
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

    /**
     * If a statement is next, queues an empty statement before it and returns true. That gives the pipelined wire a
     * flight in which to close its cursors.
     */
    boolean putEmptyBeforeStatement() {
        QueuedCommand next = queue.element();
        if (!next.isControl()) {
            addFirst(new QueuedCommand(Controls.sql("", List.of()), next.frame, Urgency.PASSENGER));
        }
        return !next.isControl();
    }

    /**
     * Queues the BEGIN, savepoints and settings that the frame still needs. A SAVEPOINT command belongs to the parent
     * frame, because it must be sent even when the frame itself is doomed.
     */
    private Level reach(Frame frame) {
        if (!reaches(frame) && frame.parent != null) {
            // A loop, as scopes may be nested deeper than the stack would allow.
            ArrayDeque<Frame> around = new ArrayDeque<>(2);
            for (Frame outer = frame.parent; outer != null; outer = reaches(outer) ? null : outer.parent) {
                around.push(outer);
            }
            around.forEach(this::enter);
        }
        return enter(frame);
    }

    /** Like {@link #reach}, for a frame whose parent needs nothing more. */
    private Level enter(Frame frame) {
        boolean begins = levels.isEmpty() && frame.parent == null;
        if (!reaches(frame)) {
            Frame parent = frame.parent;
            if (parent == null) {
                addAsIs(dialect.begin(characteristics), frame, Urgency.PASSENGER);
                levels.add(new Level(new AppliedSettings(characteristics, owners)));
            } else {
                AppliedSettings inherited = levels.get(parent.depth).settings.copy();
                addAsIs(Controls.savepoint(nameOf(frame)), parent, Urgency.PASSENGER);
                levels.add(new Level(inherited));
            }
        }
        Level level = levels.get(frame.depth);
        List<Setting> settings = frame.settings();
        while (level.applied < settings.size()) {
            Setting setting = settings.get(level.applied++);
            Command apply = dialect.apply(setting, characteristics);
            if (setting.isLockTimeout()) {
                addAsIs(apply, frame, Urgency.PASSENGER);
            } else {
                addSwitch(apply, level, frame);
            }
            level.settings.note(setting);
        }
        if (begins) {
            // Outside any savepoint, so that no rollback takes them away.
            switchTo(owners, level, frame);
        }
        return level;
    }

    /**
     * Queues the release of the frame's savepoint, after a rollback to it if one is asked for.
     *
     * @param rolledBack receives the outcome of the rollback; null to keep the frame's work
     */
    void leave(Frame frame, @Nullable Consumer<@Nullable Throwable> rolledBack) {
        Frame parent = Objects.requireNonNull(frame.parent);
        if (rolledBack != null) {
            addAsIs(Controls.rollbackTo(nameOf(frame), syntax, rolledBack), parent, Urgency.AWAITED);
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

    /**
     * Removes and settles the commands at the front that are not to be sent: those of a doomed frame, barriers, and a
     * ROLLBACK when the server has no transaction.
     */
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
            // COMMIT must not share a flight with an awaited statement, as that statement's row mapper can still fail.
            boolean fits = next.isControl()
                    ? !next.is(Kind.BARRIER) && !(unjudged && next.is(Kind.COMMIT))
                    : next.command.path() == path;
            // SAVEPOINT must not follow a statement: a cancel request for the nested scope's statement could hit the
            // parent's instead.
            fits &= !(statements && next.is(Kind.SAVEPOINT));
            // Outcomes are delivered only when the flight lands. A command that pauses could keep the flight from
            // landing while its subscriber waits for one of those outcomes.
            fits &= !(holdsOthersUp && next.command.mayPause() && !next.command.isBounded());
            if (!flight.isEmpty() && (!fits || next.isBlocked())) {
                break;
            }
            unjudged |= next.isAwaited() && !next.isDeferred() && !next.isControl();
            statements |= !next.isControl();
            holdsOthersUp |= next.waitsForLanding();
            flight.add(poll());
            // End the flight after a command that a nested scope has let through. If that scope's own statement shared
            // the flight, it could not be stopped.
            if (next.frame.depth < levels.size() - 1 && next.command.mayPassSavepoint()) {
                break;
            }
        }
        return flight;
    }

    private QueuedCommand poll() {
        QueuedCommand queued = queue.remove();
        awaited -= queued.isAwaited() ? 1 : 0;
        switches -= queued.isSwitch ? 1 : 0;
        return queued;
    }
}
