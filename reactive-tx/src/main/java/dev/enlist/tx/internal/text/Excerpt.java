package dev.enlist.tx.internal.text;

/** SQL as messages show it. */
public final class Excerpt {

    private static final int LENGTH = 100;

    private Excerpt() {}

    /** The start of a text on one line. */
    public static String of(String sql) {
        StringBuilder line = new StringBuilder();
        boolean gap = false;
        for (int i = 0; i < sql.length(); i++) {
            char c = sql.charAt(i);
            if (c <= ' ') {
                gap = !line.isEmpty();
            } else if (line.length() >= LENGTH && !Character.isLowSurrogate(c)) {
                return line.append(" ...").toString();
            } else {
                line.append(gap ? " " : "").append(c);
                gap = false;
            }
        }
        return line.toString();
    }
}
