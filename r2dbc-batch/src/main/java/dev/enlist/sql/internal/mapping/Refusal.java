package dev.enlist.sql.internal.mapping;

/** Why a value cannot be converted, and the remedy. It never holds the value; whoever catches it adds the site. */
final class Refusal extends RuntimeException {

    private static final long serialVersionUID = 1L;

    final String reason;

    Refusal(String reason) {
        super(reason, null, false, false);
        this.reason = reason;
    }

    static Refusal noConversion(Object value, Class<?> target) {
        return new Refusal("there is no conversion from " + value.getClass().getSimpleName() + " to "
                + target.getSimpleName() + ". Change the type, cast the column, or register a converter.");
    }

    static Refusal lossy(Object value, Class<?> target) {
        return new Refusal("the " + value.getClass().getSimpleName() + " value does not fit " + target.getSimpleName()
                + " without loss. Use a type that holds it, or round or cast it in SQL.");
    }

    static Refusal malformed(Class<?> target) {
        return new Refusal(
                "the value is not a valid " + target.getSimpleName() + ". Change the type, or register a converter.");
    }
}
