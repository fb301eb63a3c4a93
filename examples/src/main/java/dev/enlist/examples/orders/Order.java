package dev.enlist.examples.orders;

import java.util.List;
import java.util.Optional;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/** An order. Its reference is the client's own, so sending it twice cannot place it twice. */
record Order(String reference, String customer, List<Item> items) {

    private static final Pattern CODE = Pattern.compile("[A-Za-z0-9_-]{1,40}");
    private static final Pattern NAME = Pattern.compile("[^\\p{Cntrl}\\p{Cs}]{1,200}");

    record Item(String sku, int quantity) {}

    /** What is wrong with an order that was read from JSON, where any field may be missing. */
    Optional<String> fault() {
        if (!isCode(reference)) {
            return Optional.of("The reference must be 1 to 40 letters, digits, hyphens or underscores.");
        } else if (customer == null
                || customer.isBlank()
                || !NAME.matcher(customer).matches()) {
            return Optional.of("The customer must be a name of 1 to 200 characters.");
        } else if (items == null || items.isEmpty()) {
            return Optional.of("An order needs at least one item.");
        } else if (items.stream().anyMatch(item -> item == null || !isCode(item.sku()) || item.quantity() < 1)) {
            return Optional.of("Each item needs a sku and a quantity of at least 1.");
        } else if (items.stream().map(Item::sku).distinct().count() < items.size()) {
            return Optional.of("Each sku may appear only once.");
        }
        return Optional.empty();
    }

    static boolean isCode(@Nullable String text) {
        return text != null && CODE.matcher(text).matches();
    }
}
