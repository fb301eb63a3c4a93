package dev.enlist.tx.internal.state;

import dev.enlist.tx.Participant;
import java.util.ArrayList;
import java.util.Collections;
import java.util.IdentityHashMap;
import java.util.List;
import java.util.Set;

/**
 * A set of participants that never asks for a hash code. A participant often holds a buffer, and its hash code would
 * then change while it is enlisted. So one that has an {@code equals} of its own is compared with each of the others.
 */
final class Roster {

    private static final ClassValue<Boolean> HAS_EQUALS = new ClassValue<>() {
        @Override
        protected Boolean computeValue(Class<?> type) {
            try {
                return type.getMethod("equals", Object.class).getDeclaringClass() != Object.class;
            } catch (NoSuchMethodException | LinkageError hidden) {
                return true;
            }
        }
    };

    private final Set<Participant> identical = Collections.newSetFromMap(new IdentityHashMap<>(2));
    private final List<Participant> all = new ArrayList<>();

    /** Adds the participant, and returns false if it or an equal one was there already. */
    boolean add(Participant participant) {
        if (!identical.add(participant) || (HAS_EQUALS.get(participant.getClass()) && all.contains(participant))) {
            return false;
        }
        all.add(participant);
        return true;
    }
}
