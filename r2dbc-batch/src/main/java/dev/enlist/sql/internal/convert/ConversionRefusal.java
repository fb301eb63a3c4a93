package dev.enlist.sql.internal.convert;

/**
 * Says why a value cannot be converted, and the remedy. The message never includes the value. The code that catches
 * this exception adds the column and the field, through {@link MappingSite}.
 */
public final class ConversionRefusal extends RuntimeException {

    private static final long serialVersionUID = 1L;

    public final String reason;

    public ConversionRefusal(String reason) {
        super(reason, null, false, false);
        this.reason = reason;
    }

    public static ConversionRefusal noConversion(Object value, Class<?> target) {
        return new ConversionRefusal(
                "there is no conversion from " + value.getClass().getSimpleName() + " to " + target.getSimpleName()
                        + ". Change the type, cast the column, or register a converter.");
    }

    public static ConversionRefusal lossy(Object value, Class<?> target) {
        return new ConversionRefusal("the " + value.getClass().getSimpleName() + " value does not fit "
                + target.getSimpleName() + " without loss. Use a type that holds it, or round or cast it in SQL.");
    }

    public static ConversionRefusal malformed(Class<?> target) {
        return new ConversionRefusal(
                "the value is not a valid " + target.getSimpleName() + ". Change the type, or register a converter.");
    }
}
