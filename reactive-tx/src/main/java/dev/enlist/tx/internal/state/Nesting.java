package dev.enlist.tx.internal.state;

import java.util.ArrayDeque;
import java.util.HashSet;
import java.util.Objects;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/**
 * What a frame knows of the frames around it. A frame tells those inside it when it is doomed or closed, so that a
 * statement need not look at every frame around it. All but {@link #outermostDoomed} need the transaction's lock.
 */
final class Nesting {

    private final @Nullable Nesting parent;

    /** Those of the savepoints directly inside this frame that have not ended. */
    private @Nullable Set<Nesting> children;

    private boolean closed;

    /** The outermost frame with a failure, of this one and those around it, until this one is detached. */
    private volatile @Nullable Frame doomedBy;

    /** Whether this savepoint has ended, and so is no longer among its parent's children. */
    private volatile boolean detached;

    Nesting(@Nullable Nesting parent) {
        this.parent = parent;
    }

    /** Joins the parent's children, and takes on its state. */
    void attach() {
        Nesting outer = Objects.requireNonNull(parent);
        outer.children = outer.children == null ? new HashSet<>(2) : outer.children;
        outer.children.add(this);
        closed = outer.closed;
        doomedBy = outer.outermostDoomed();
    }

    /** Leaves the parent's children, if there is a parent. */
    void detach() {
        if (parent != null) {
            detached = true;
            Objects.requireNonNull(parent.children).remove(this);
        }
    }

    /** Records the first failure of the frame that this object belongs to. */
    void doom(Frame own) {
        doomedBy = doomedBy != null ? doomedBy : own;
        tellChildren();
    }

    void close() {
        closed = true;
        tellChildren();
    }

    /** Whether this frame, or one around it, takes no more work. */
    boolean isClosed() {
        return closed;
    }

    /** The outermost frame with a failure, of this one and those around it. */
    @Nullable
    Frame outermostDoomed() {
        Frame found = null;
        for (Nesting each = this; each != null; each = each.detached ? each.parent : null) {
            Frame doomed = each.doomedBy;
            found = doomed == null ? found : doomed;
        }
        return found;
    }

    /** Passes this frame's state on to all the frames inside it that do not have it yet. */
    private void tellChildren() {
        if (children == null || children.isEmpty()) {
            return;
        }
        ArrayDeque<Nesting> untold = new ArrayDeque<>(children);
        for (Nesting inner = untold.poll(); inner != null; inner = untold.poll()) {
            boolean news = (closed && !inner.closed) || (doomedBy != null && inner.doomedBy != doomedBy);
            inner.closed |= closed;
            inner.doomedBy = doomedBy != null ? doomedBy : inner.doomedBy;
            if (news && inner.children != null) {
                untold.addAll(inner.children);
            }
        }
    }
}
