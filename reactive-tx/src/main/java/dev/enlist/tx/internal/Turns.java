package dev.enlist.tx.internal;

import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.List;
import java.util.Objects;

/**
 * Decides whose commands may enter the lanes. Savepoints form a stack, so a nested frame has the lanes to itself from
 * its first command to its end, and everyone else waits in order. Guarded by the transaction's lock.
 */
final class Turns {

    /** A command, or a frame that has commands. */
    interface Waiter {}

    private Frame top;

    Turns(Frame root) {
        top = root;
        root.open = true;
    }

    Frame top() {
        return top;
    }

    /** Passes the entry to its lane, or parks it until its frame's turn. */
    void admit(Entry entry) {
        entry.frame.tx.root.uses++;
        if (entry.frame == top) {
            entry.lane().enqueue(entry);
            return;
        }
        park(entry.frame, entry);
        for (Frame frame = entry.frame; !frame.open && !frame.queued; ) {
            frame.queued = true;
            Frame parent = Objects.requireNonNull(frame.parent);
            park(parent, frame);
            frame = parent;
        }
        advance();
    }

    /** Ends the turn of the frame and of all inside it, and returns their parked entries. Then call advance. */
    List<Entry> close(Frame frame) {
        List<Entry> parked = new ArrayList<>();
        while (frame.open && top != frame) {
            top.open = false;
            collect(top, parked);
            top = Objects.requireNonNull(top.parent);
        }
        collect(frame, parked);
        if (frame.open && frame.parent != null) {
            frame.open = false;
            top = frame.parent;
        }
        return parked;
    }

    /** Lets in whatever is next. */
    void advance() {
        while (top.waiting != null && !top.waiting.isEmpty()) {
            Waiter next = top.waiting.poll();
            if (next instanceof Entry entry) {
                entry.lane().enqueue(entry);
            } else if (next instanceof Frame child && child.queued) {
                child.queued = false;
                child.open = true;
                top = child;
            }
        }
    }

    private static void park(Frame frame, Waiter waiter) {
        if (frame.waiting == null) {
            frame.waiting = new ArrayDeque<>();
        }
        frame.waiting.add(waiter);
    }

    private static void collect(Frame frame, List<Entry> parked) {
        frame.queued = false;
        while (frame.waiting != null && !frame.waiting.isEmpty()) {
            Waiter next = frame.waiting.poll();
            if (next instanceof Entry entry) {
                parked.add(entry);
            } else if (next instanceof Frame child) {
                collect(child, parked);
            }
        }
    }
}
