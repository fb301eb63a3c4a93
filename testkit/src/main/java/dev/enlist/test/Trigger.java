package dev.enlist.test;

import java.nio.charset.StandardCharsets;
import java.util.HashMap;
import java.util.Map;

/** A fault of the relay that waits for a fragment of a request. */
final class Trigger {

    enum Action {
        HOLD_REPLIES,
        HOLD_REQUESTS,
        CUT_AFTER,
        CUT_BEFORE
    }

    private final Action action;
    private final String fragment;
    private final Relay.Hold hold;
    /** The end of each connection's last segment, where a match may have begun. */
    private final Map<Link, String> tails = new HashMap<>();

    Trigger(Action action, String fragment, Relay.Hold hold) {
        if (fragment.isEmpty()) {
            throw new IllegalArgumentException(
                    "The fragment is empty. Give a part of the request, such as \"commit\".");
        }
        this.action = action;
        this.fragment = fold(fragment.getBytes(StandardCharsets.UTF_8));
        this.hold = hold;
    }

    /** Turns each byte into one character, with ASCII letters in lower case. Overwrites its argument. */
    static String fold(byte[] bytes) {
        for (int i = 0; i < bytes.length; i++) {
            if (bytes[i] >= 'A' && bytes[i] <= 'Z') {
                bytes[i] = (byte) (bytes[i] - 'A' + 'a');
            }
        }
        return new String(bytes, StandardCharsets.ISO_8859_1);
    }

    /** Returns how many bytes of this folded segment come before the fragment, or -1 if it has not been seen. */
    int find(Link link, String segment) {
        String tail = tails.getOrDefault(link, "");
        String text = tail + segment;
        int index = text.indexOf(fragment);
        tails.put(link, text.substring(Math.max(0, text.length() - fragment.length() + 1)));
        return index < 0 ? -1 : Math.max(0, index - tail.length());
    }

    Action action() {
        return action;
    }

    Relay.Hold hold() {
        return hold;
    }
}
