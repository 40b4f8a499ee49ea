#include "server/core/extractors/formula.h"

#include <algorithm>
#include <cctype>
#include <charconv>
#include <cmath>
#include <span>
#include <vector>

#include "kernels/support/error.h"

namespace spectrail::core {
namespace {

struct Function {
  std::string_view name;
  double (*apply)(double, double);
};

// Longer signs come before those that they start with.
constexpr Function kOrders[]{{"<=", [](double a, double b) -> double { return a <= b; }},
                             {">=", [](double a, double b) -> double { return a >= b; }},
                             {"<", [](double a, double b) -> double { return a < b; }},
                             {">", [](double a, double b) -> double { return a > b; }}};
constexpr Function kSums[]{{"+", [](double a, double b) { return a + b; }},
                           {"-", [](double a, double b) { return a - b; }}};
constexpr Function kProducts[]{{"*", [](double a, double b) { return a * b; }},
                               {"//", [](double a, double b) { return std::floor(a / b); }},
                               {"/", [](double a, double b) { return a / b; }},
                               {"%", [](double a, double b) { return a - b * std::floor(a / b); }}};
constexpr Function kFunctions[]{
    {"ceil(", [](double a, double /*none*/) { return std::ceil(a); }},
    {"floor(", [](double a, double /*none*/) { return std::floor(a); }},
    {"round(", [](double a, double /*none*/) { return std::nearbyint(a); }},
    {"log(", [](double a, double /*none*/) { return std::log(a); }},
    {"power_of_two(", [](double a, double /*none*/) { return std::exp2(std::ceil(std::log2(a))); }},
    {"pow(", [](double a, double b) { return std::pow(a, b); }},
    {"min(", [](double a, double b) { return std::min(a, b); }},
    {"max(", [](double a, double b) { return std::max(a, b); }}};

// It evaluates as it reads. A branch that is not taken is read with `is_live_` off.
class FormulaReader {
 public:
  FormulaReader(std::string_view text, const LookUp& look_up) : rest_(text), look_up_(&look_up) {}

  Json read_all() {
    Json value = choice();
    if (!rest_.empty()) throw Error(Fault::kInternal, "a formula goes on with " + quote(rest_));
    return value;
  }

  std::vector<std::string> read_names() {
    under(false, &FormulaReader::choice);
    return std::move(names_);
  }

 private:
  // The condition comes after the first branch, which is therefore read twice.
  Json choice() {
    const std::string_view start = rest_;
    if (start.find(" if ") == std::string_view::npos) return either();
    under(false, &FormulaReader::either);
    const bool has_condition = take("if ");
    const bool holds = !has_condition || is_true(either());
    Json otherwise =
        has_condition && take("else ") ? under(!holds, &FormulaReader::choice) : Json();
    if (!holds) return otherwise;
    const std::string_view end = std::exchange(rest_, start);
    Json value = either();
    rest_ = end;
    return value;
  }

  Json either() { return first_that_is(true, "or ", &FormulaReader::both); }
  Json both() { return first_that_is(false, "and ", &FormulaReader::negation); }
  Json negation() { return take("not ") ? Json(!is_true(negation())) : equality(); }

  Json equality() {
    const auto plain = [](const Json& value) {
      return value.is_boolean() ? Json(is_true(value) ? 1 : 0) : value;
    };
    Json left = order();
    if (take("==")) return plain(left) == plain(order());
    if (take("!=")) return plain(left) != plain(order());
    return left;
  }

  Json order() { return fold(kOrders, &FormulaReader::sum); }
  Json sum() { return fold(kSums, &FormulaReader::product); }
  Json product() { return fold(kProducts, &FormulaReader::atom); }

  Json atom() {
    if (take("-")) return -number(atom());
    if (take("(")) return closed_by(")", choice());
    if (take("'")) return closed_by("'", take_while([](char c) { return c != '\''; }));
    if (const Function* const function = take_any(kFunctions)) {
      const double first = number(choice());
      return closed_by(")", function->apply(first, take(",") ? number(choice()) : 0));
    }
    double value = 0;
    if (!rest_.empty() && std::isdigit(rest_[0]) != 0) {
      rest_.remove_prefix(std::from_chars(rest_.begin(), rest_.end(), value).ptr - rest_.begin());
      return value;
    }
    const std::string name =
        take_while([](char c) { return std::isalnum(c) != 0 || c == '_' || c == '.'; });
    if (name == "True" || name == "False") return name == "True";
    if (name == "None") return {};
    names_.push_back(name);
    return is_live_ ? (*look_up_)(name) : Json();
  }

  Json first_that_is(bool truth, std::string_view word, Json (FormulaReader::*read)()) {
    Json value = (this->*read)();
    while (take(word)) {
      const bool goes_on = is_true(value) != truth;
      if (Json next = under(goes_on, read); goes_on) value = std::move(next);
    }
    return value;
  }

  Json fold(std::span<const Function> operators, Json (FormulaReader::*read)()) {
    Json value = (this->*read)();
    while (const Function* const next = take_any(operators)) {
      const double left = number(value);
      value = next->apply(left, number((this->*read)()));
    }
    return value;
  }

  Json under(bool is_taken, Json (FormulaReader::*read)()) {
    const bool was_live = std::exchange(is_live_, is_live_ && is_taken);
    Json value = (this->*read)();
    is_live_ = was_live;
    return value;
  }

  double number(const Json& value) const {
    if (!is_live_ || value.is_boolean()) return is_true(value) ? 1 : 0;
    require(value.is_number(), "{} must be a number, not {:.40}",
            names_.empty() ? "a value" : names_.back(), value.dump());
    return value.get<double>();
  }

  Json closed_by(std::string_view sign, Json value) {
    if (!take(sign)) throw Error(Fault::kInternal, "a formula lacks " + quote(sign));
    return value;
  }

  bool take(std::string_view sign) {
    while (rest_.starts_with(' ')) rest_.remove_prefix(1);
    if (!rest_.starts_with(sign)) return false;
    rest_.remove_prefix(sign.size());
    return true;
  }

  const Function* take_any(std::span<const Function> functions) {
    const auto found =
        std::ranges::find_if(functions, [&](const Function& own) { return take(own.name); });
    return found != functions.end() ? &*found : nullptr;
  }

  std::string take_while(bool (*belongs)(char)) {
    std::string text(rest_.begin(), std::ranges::find_if_not(rest_, belongs));
    rest_.remove_prefix(text.size());
    return text;
  }

  std::string_view rest_;
  const LookUp* look_up_;
  bool is_live_ = true;
  std::vector<std::string> names_;
};

// Empty unless it is one.
std::string_view formula_in(const Json& value) {
  const auto* const text = value.get_ptr<const std::string*>();
  return text != nullptr && text->starts_with('=') ? std::string_view(*text).substr(1)
                                                   : std::string_view();
}

}  // namespace

Json evaluate(const Json& value, const LookUp& look_up) {
  const std::string_view text = formula_in(value);
  return text.empty() ? value : FormulaReader(text, look_up).read_all();
}

std::vector<std::string> names_in(const Json& value) {
  const std::string_view text = formula_in(value);
  return text.empty() ? std::vector<std::string>() : FormulaReader(text, LookUp()).read_names();
}

bool is_true(const Json& value) {
  if (value.is_boolean()) return value.get<bool>();
  if (value.is_number()) return value.get<double>() != 0;
  return value.is_string() ? !value.get_ref<const std::string&>().empty() : !value.empty();
}

}  // namespace spectrail::core
