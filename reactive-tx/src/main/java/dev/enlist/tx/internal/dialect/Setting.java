package dev.enlist.tx.internal.dialect;

/** A server setting that lasts until the transaction ends. */
public record Setting(String name, String value) {

    /** The name under which a lock timeout, in milliseconds, is kept for every engine. */
    public static final String LOCK_TIMEOUT = "lock_timeout";

    public boolean isLockTimeout() {
        return name.equals(LOCK_TIMEOUT) && value.matches("\\d{1,18}");
    }
}
