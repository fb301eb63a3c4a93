package dev.enlist.outbox.internal;

import java.time.Duration;

/** Checks what users give. Each method returns its argument, or throws {@link IllegalArgumentException}. */
public final class Limits {

    private static final int TOPIC_BYTES = 200;

    /** Well within the 2,704 bytes of an index entry. */
    private static final int KEY_BYTES = 1_000;

    private static final int VALUE_BYTES = 8 << 20;
    private static final Duration LONGEST = Duration.ofDays(36_525);

    private Limits() {}

    public static String topic(String topic) {
        return text(notEmpty(topic, "topic"), "topic", TOPIC_BYTES, "Use a shorter name.");
    }

    static String key(String key) {
        return text(notEmpty(key, "key"), "key", KEY_BYTES, "Use a hash of it.");
    }

    static String value(String value, String what) {
        return text(value, what, VALUE_BYTES, "Store the data in a table of your own, and give only its id.");
    }

    private static String notEmpty(String text, String what) {
        if (text.isEmpty()) {
            throw new IllegalArgumentException("The " + what + " is empty. Give it at least one character.");
        }
        return text;
    }

    private static String text(String text, String what, int mostBytes, String remedy) {
        long bytes = 0;
        int at = 0;
        while (at < text.length()) {
            int c = text.codePointAt(at);
            // The encoder would turn a lone surrogate into a question mark.
            if (c == 0 || (c >= Character.MIN_SURROGATE && c <= Character.MAX_SURROGATE)) {
                throw new IllegalArgumentException("The " + what + " has a NUL character or half of a surrogate pair at"
                        + " index " + at + ", which PostgreSQL cannot store. Remove it, or encode the text as Base64.");
            }
            bytes += c < 0x80 ? 1 : c < 0x800 ? 2 : c < 0x10000 ? 3 : 4;
            at += Character.charCount(c);
        }
        if (bytes > mostBytes) {
            throw new IllegalArgumentException("The " + what + " takes " + bytes + " bytes in UTF-8, and the limit is "
                    + mostBytes + ". " + remedy);
        }
        return text;
    }

    public static int positive(int value, String option) {
        if (value < 1) {
            throw new IllegalArgumentException(option + " must be at least 1, but was " + value + ".");
        }
        return value;
    }

    public static Duration within(Duration value, Duration least, String option) {
        if (value.compareTo(least) < 0 || value.compareTo(LONGEST) > 0) {
            throw new IllegalArgumentException(
                    option + " must be between " + least.toMillis() + " ms and 100 years, but was " + value + ".");
        }
        return value;
    }

    /** The duration as an interval's text, which a user's converter for {@code Duration} cannot change. */
    static String interval(Duration duration) {
        return duration.toNanos() / 1_000 + " microseconds";
    }

    /** The duration as the value of one of the server's timeouts, which end at about 24 days. */
    static int serverMillis(Duration timeout) {
        return (int) Math.min(Integer.MAX_VALUE, timeout.toMillis());
    }
}
