package dev.enlist.tx.internal.state;

import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.IdentityHashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import org.jspecify.annotations.Nullable;

/**
 * Decides whose commands may enter the lanes. Savepoints form a stack, so a nested frame has the lanes to itself from
 * its first command to its end, and everyone else waits in order.
 */
final class SavepointGate {

    /** An entry in a frame's queue: a command with its lane, or else a child frame that has commands waiting. */
    private record Waiter(
            Frame frame, @Nullable Lane lane, @Nullable QueuedCommand command) {}

    /** What waits in each frame that does not have the lanes, in order. */
    private Map<Frame, ArrayDeque<Waiter>> waiting = Map.of();

    /** The waiting commands that may run inside a nested frame's savepoint, as that frame may need their rows. */
    private final List<Waiter> passing = new ArrayList<>(0);

    private Frame top;

    SavepointGate(Frame root) {
        top = root;
    }

    /** The frame that has the lanes. */
    Frame top() {
        return top;
    }

    /** Whether the frame has the lanes, or has lent them to a frame nested in it. */
    boolean isOpen(Frame frame) {
        return top == frame || top.isInside(frame);
    }

    boolean hasWaiters() {
        return !waiting.isEmpty();
    }

    boolean hasWaiters(Frame frame) {
        return waiting.containsKey(frame);
    }

    /** Passes the command to the lane, or parks it until its frame has the lanes. */
    void admit(Lane lane, QueuedCommand queued) {
        if (queued.frame == top) {
            lane.enqueue(queued);
            return;
        }
        waiting = waiting.isEmpty() ? new IdentityHashMap<>(4) : waiting;
        Waiter waiter = new Waiter(queued.frame, lane, queued);
        if (queued.command.mayPassSavepoint()) {
            passing.add(waiter);
        }
        // A frame that had no waiters is not yet in its parent's queue, so add it there too, and so on outwards.
        for (Frame frame = queued.frame; ; frame = Objects.requireNonNull(frame.parent)) {
            boolean inLine = hasWaiters(frame) || isOpen(frame);
            waiting.computeIfAbsent(frame, key -> new ArrayDeque<>()).add(waiter);
            if (inLine) {
                break;
            }
            waiter = new Waiter(frame, null, null);
        }
        advance();
    }

    /**
     * Moves one parked command that may run inside the current savepoint to the lane's backlog. The lane must be idle.
     */
    void letThrough(Lane lane, Backlog backlog) {
        if (passing.isEmpty() || Objects.requireNonNullElse(top.parent, top).isDoomed()) {
            return;
        }
        for (int i = 0; i < passing.size(); i++) {
            Waiter waiter = passing.get(i);
            if (waiter.lane == lane && backlog.addInside(top, Objects.requireNonNull(waiter.command))) {
                passing.remove(i);
                waiting.computeIfPresent(
                        waiter.frame, (frame, line) -> line.remove(waiter) && line.isEmpty() ? null : line);
                return;
            }
        }
    }

    /**
     * Takes the lanes away from the frame and from all frames inside it. Returns their parked commands, which are
     * refused but not yet delivered.
     */
    List<QueuedCommand> close(Frame frame) {
        List<QueuedCommand> parked = new ArrayList<>(0);
        boolean open = isOpen(frame);
        for (; open && top != frame; top = Objects.requireNonNull(top.parent)) {
            collect(top, parked);
        }
        collect(frame, parked);
        top = open && frame.parent != null ? frame.parent : top;
        parked.forEach(QueuedCommand::refuse);
        advance();
        return parked;
    }

    /** Passes the top frame's waiting commands to their lanes, and gives the lanes to a child frame that is next. */
    private void advance() {
        for (ArrayDeque<Waiter> line = waiting.get(top); line != null; line = waiting.get(top)) {
            Waiter next = line.remove();
            if (line.isEmpty()) {
                waiting.remove(top);
            }
            if (next.lane != null && next.command != null) {
                passing.remove(next);
                next.lane.enqueue(next.command);
            } else if (hasWaiters(next.frame)) {
                top = next.frame;
            }
        }
    }

    private void collect(Frame frame, List<QueuedCommand> parked) {
        if (!hasWaiters(frame)) {
            return;
        }
        ArrayDeque<Waiter> line = Objects.requireNonNull(waiting.remove(frame));
        for (Waiter next = line.poll(); next != null; next = line.poll()) {
            if (next.command != null) {
                passing.remove(next);
                parked.add(next.command);
            } else if (hasWaiters(next.frame)) {
                Objects.requireNonNull(waiting.remove(next.frame))
                        .descendingIterator()
                        .forEachRemaining(line::push);
            }
        }
    }
}
